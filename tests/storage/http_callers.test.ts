import { expect, test } from "bun:test";
import { encodePng, features, readCsv } from "../../src/mod.ts";
import { toHandle } from "../../src/storage/file_handle.ts";
import { IN_PROCESS, shardline, succeed } from "../support/command.ts";
import { datasetSource, examplesIn } from "../support/datasets.ts";
import { roundTrip } from "../support/records.ts";
import { scratchFolders, writeFiles } from "../support/scratch.ts";
import { staticServers } from "../support/static_server.ts";

const scratch = scratchFolders();
const serve = staticServers();

test.each(["--data_dir", "--publish_dir"])(
  "a build with a URL as %s fails at once",
  async (flag) => {
    const { url, requests } = await serve(scratch());
    const folder = scratch({ "sample.ts": datasetSource("throw new Error('started');") });
    const { status, stderr } = await shardline(IN_PROCESS, folder, [
      "build",
      "sample.ts",
      flag,
      url,
    ]);
    expect(stderr).toContain("an HTTP URL can only be read");
    expect([status, requests]).toEqual([2, []]);
  },
);

test("a URL's query is not part of a file's name, a key or a dataset's name", async () => {
  const server = await serve(scratch({ "my rows.csv": "n\n1\n" }));
  const url = `${server.url}/my rows.csv?token=a/b`;
  expect(toHandle(url).name).toBe("my rows.csv");
  expect((await readCsv(url, { keyed: true }).collect())[0][0]).toBe("my rows.csv:2");
  const folder = scratch();
  await succeed(IN_PROCESS, folder, ["build", url]);
  expect(await examplesIn(folder, "train", "my_rows")).toEqual([{ n: 1n }]);
});

test("the parent folders of a missing file are not requested", async () => {
  const { url, requests } = await serve(scratch());
  await expect(readCsv(`${url}/a/b.csv`).collect()).rejects.toThrow("No file matches");
  expect(requests.map(({ path }) => path)).toEqual(["/a/b.csv"]);
});

test("a handle's stream fails if the file changes, even after the new version has been read", async () => {
  const folder = scratch({ file: "a".repeat(600_000) });
  const file = toHandle(`${(await serve(folder)).url}/file`);
  const reader = file.stream().getReader();
  await reader.read();
  writeFiles(folder, { file: "b".repeat(600_000) });
  expect(await file.text()).toBe("b".repeat(600_000));
  await expect(reader.read()).rejects.toThrow("it changed on the server");
});

test.each(["build", "run", "build a --imports"])(
  "%s refuses to load code from a URL",
  async (command) => {
    const { url, requests } = await serve(scratch({ "a.ts": "" }));
    const args = [...command.split(" "), `${url.replace("//", "//:hush@")}/a.ts`];
    const { stderr } = await shardline(IN_PROCESS, scratch(), args);
    expect(stderr).toContain(`${url}/a.ts: code must be a local file`);
    expect(requests).toEqual([]);
  },
);

test("an image is fetched if it is given as a URL object, and never if it is a string", async () => {
  const pixels = { data: Uint8Array.of(1, 2, 3), shape: [1, 1, 3] };
  const { url, requests } = await serve(scratch({ "a.png": encodePng(pixels) }));
  await expect(roundTrip(features.image(), `${url}/a.png`)).rejects.toThrow("taken only as a path");
  expect(requests).toEqual([]);
  expect(await roundTrip(features.image(), new URL(`${url}/a.png`))).toEqual(pixels);
});
