import { expect, test } from "bun:test";
import { Buffer } from "node:buffer";
import { existsSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { IN_PROCESS, RUNTIMES, shardline, succeed } from "../../support/command.ts";
import {
  builtIn,
  datasetSource,
  digestsOf,
  examplesIn,
  upTo,
  workIn,
} from "../../support/datasets.ts";
import { filesBelow, scratchFolders } from "../../support/scratch.ts";

const scratch = scratchFolders();
const AUDIO = "features.audio({ lazyDecode: true })";
const nameOf = (n) => `in/${String(n).padStart(3, "0")}.mp3`;
/** Every fifth file is too small to be stored as a reference. */
const contentsOf = (n) => Buffer.alloc(n % 5 === 4 ? 100 + n : 40_000 + 997 * n, `${n},`);
const inputs = (count) => Object.fromEntries(upTo(count).map((n) => [nameOf(n), contentsOf(n)]));

function project(count, body, features = `{ sound: ${AUDIO} }`) {
  const splits = `return { train: files(assets.join("in")).map(async (file) => { ${body} }, ` +
    "{ concurrency: 1 }) };";
  return scratch({ ...inputs(count), "sample.ts": datasetSource(splits, { features }) });
}

const build = (folder, ...flags) => succeed(IN_PROCESS, folder, ["build", "sample.ts", ...flags]);

test.each([
  [["--memory_mb", "1", "--max_shard_size_mb", "3"]],
  [["--num_shards", "3", "--file_format", "array_record"]],
])("with %j, file references give the same shards as the files' bytes", async (flags) => {
  const features = `{ a: features.text(), many: features.sequence(${AUDIO}), one: ${AUDIO}, ` +
    "z: features.text() }";
  const digestsWith = async (sound) => {
    const folder = project(
      100,
      `const sound = ${sound}, n = parseInt(file.name), text = "é".repeat(200 * n);
      return [n, { a: text, many: Array(n % 3).fill(sound), one: sound, z: text }];`,
      features,
    );
    await build(folder, ...flags);
    return digestsOf(builtIn(folder));
  };
  const [byHandle, byBytes] = await Promise.all(["file", "await file.bytes()"].map(digestsWith));
  expect(Object.keys(byHandle).length).toBeGreaterThan(4);
  expect(byHandle).toEqual(byBytes);
});

test("the runs hold no bytes of a large listed file, even after regrouping", async () => {
  // More shards than examples stop the build after the sort, and leave its work.
  const folder = project(
    100,
    "return [file.name, { sound: file, text: 'x'.repeat(30_000) }];",
    `{ sound: ${AUDIO}, text: features.text() }`,
  );
  const flags = ["--memory_mb", "1", "--num_shards", "101"];
  expect((await shardline(IN_PROCESS, folder, ["build", "sample.ts", ...flags])).status).toBe(1);
  const runs = filesBelow(workIn(folder)).filter((path) => path.endsWith(".values"));
  expect(runs.some((path) => path.includes("regroup"))).toBe(true);
  expect(runs.reduce((sum, path) => sum + statSync(path).size, 0)).toBeLessThan(2 * 100 * 31_000);
});

test.each([
  '"scratch.mp3"',
  '(await files("scratch.mp3").collect())[0]',
])("a file that the user's code wrote, given as %s, is copied immediately", async (sound) => {
  const folder = project(
    4,
    `fs.writeFileSync("scratch.mp3", await file.bytes());
    return [file.name, { sound: ${sound} }];`,
  );
  const { stderr } = await build(folder, "--workers", "1");
  expect(stderr).not.toContain("changed");
  expect((await examplesIn(folder)).map(({ sound }) => sound).sort((a, b) => a.length - b.length))
    .toEqual(upTo(4).map((n) => new Uint8Array(contentsOf(n))));
});

/** Runs `action` once, on the first file, when the only worker has reached the second. */
const afterTheFirst = (action) =>
  project(
    4,
    `const first = globalThis.first ??= file.location;
    if (first !== file.location && !fs.existsSync("done")) {
      fs.writeFileSync("done", first);
      ${action};
    }
    return [file.name, { sound: file }];`,
  );

test("a file that changes before its shard is written is checked and read again", async () => {
  const folder = afterTheFirst(`fs.writeFileSync(first, "new", { flag: "r+" })`);
  const { stderr } = await build(folder, "--workers", "1");
  expect(stderr).toContain(".mp3 changed during the build. Starting again");
  expect((await examplesIn(folder)).map(({ sound }) => sound))
    .toContainEqual(new Uint8Array(readFileSync(readFileSync(join(folder, "done"), "utf8"))));
});

test("a file that is deleted before its shard is written fails the build", async () => {
  const folder = afterTheFirst("fs.rmSync(first)");
  const { status, stderr } = await shardline(RUNTIMES[0], folder, [
    "build",
    "sample.ts",
    "--workers=1",
  ]);
  expect(stderr).toMatch(/Checking keys[^]*\.mp3: there is no such file/);
  expect([status, existsSync(builtIn(folder))]).toEqual([1, false]);
});
