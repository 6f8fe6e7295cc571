import { expect, test } from "bun:test";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import * as fs from "node:fs";
import { ROOT } from "../../../scripts/fixtures.ts";
import { tar, zip } from "../../support/archives.ts";
import {
  IN_PROCESS,
  launcher,
  RUNTIMES,
  shardline,
  startProgram,
  succeed,
} from "../../support/command.ts";
import { datasetSource, examplesIn } from "../../support/datasets.ts";
import { buildInThread } from "../../support/in_process.ts";
import { filesBelow, scratchFolders } from "../../support/scratch.ts";
import { lineFor, mockServers, send } from "./mock.ts";

const [scratch, mock] = [scratchFolders(), mockServers()];
const BODIES = {
  "/a.zip": zip([["d/1", "1"], ["d/2", "2"]]),
  "/b.tgz": gzipSync(tar([["3", "3"]])),
};
const byPath = (response, { url }) => send(BODIES[url.split("?")[0]])(response);
const numbersIn = async (folder, split) =>
  (await examplesIn(folder, split)).map(({ n }) => n).sort();

const sourceFor = (origin, step = "") =>
  datasetSource(`
    const [{ root }, packed] = await Promise.all([
      downloads.downloadAndExtract({ root: "${origin}/a.zip" }),
      downloads.download("${origin}/b.tgz"),
    ]);
    return {
      train: files(root.join("d/*")).map(async (file) => [file.name, { n: Number(await file.text()) }]),
      async *test() {
        for await (const { name } of downloads.iterArchive(packed)) yield [name, { n: Number(name) }];
      },
      valid: create([packed]).flatMap((file) => downloads.iterArchive(file))
        .map(({ path, bytes }) => [path, { n: bytes.length }]),
      ${step}
    };`);

test.each(RUNTIMES)(
  "under %s, a build downloads, extracts, iterates and shows progress",
  async (runtime) => {
    const { origin, requests } = await mock(byPath);
    const folder = scratch({ "sample.ts": sourceFor(origin) });
    const flags = ["--extract_dir", "out", "--max_simultaneous_downloads", "2"];
    const { stderr } = await succeed(runtime, folder, ["build", "sample.ts", ...flags]);
    expect(stderr).toMatch(/^Downloading: 100%, \d\/\d files?, \d+ bytes, .*\/s, .* s$/m);
    expect(stderr).toMatch(/^Extracting: 100%, 1\/1 file, /m);
    expect(await Promise.all(["train", "test", "valid"].map((split) => numbersIn(folder, split))))
      .toEqual([[1, 2], [3], [1]]);
    expect([requests.length, filesBelow(join(folder, "out")).length]).toEqual([2, 3]);
    const again = ["build", "sample.ts", "--overwrite", "--force_redownload", "--quiet"];
    expect([(await succeed(runtime, folder, again)).stderr, requests.length]).toEqual(["", 4]);
  },
);

test("the configs of one build share a forced download", async () => {
  const { origin, requests } = await mock(byPath);
  const splits = `await downloads.download("${origin}/a.zip"); return { train: [[1, { n: 1 }]] };`;
  const extra = `configs: [{ name: "a" }, { name: "b" }],`;
  const folder = scratch({ "sample.ts": datasetSource(splits, { extra }) });
  await succeed(IN_PROCESS, folder, ["build", "sample.ts", "--force_redownload"]);
  expect(requests).toHaveLength(1);
});

test("a build that registered its checksums resumes, and is reused without a warning", async () => {
  const { origin, requests } = await mock(byPath);
  const failing = `*zlast() { if (process.env.FAIL) throw new Error("stop"); yield [1, { n: 1 }]; },
    more: range(2).reshuffle().map((n) => [n, { n }])`;
  const folder = scratch({ "sample.ts": sourceFor(origin, failing) });
  const build = ["build", "sample.ts"];
  expect(
    (await shardline(IN_PROCESS, folder, [...build, "--register_checksums"], { FAIL: "1" })).status,
  ).toBe(1);
  expect(fs.readFileSync(join(folder, "checksums.tsv"), "utf8")).toBe(
    Object.entries(BODIES).map(([path, body]) => lineFor(origin + path, body, path.slice(1))).join(
      "",
    ),
  );
  expect((await succeed(IN_PROCESS, folder, [...build, "--force_checksums_validation"])).stderr)
    .toContain("Resuming with");
  expect((await succeed(IN_PROCESS, folder, build)).stderr).not.toContain("Warning");
  expect(requests).toHaveLength(2);
});

test("a download inside a step is refused without showing its token", async () => {
  const { origin } = await mock(byPath);
  const splits =
    `return { async *train() { await downloads.download("${origin}/a.zip?key=secret"); } };`;
  const { stderr } = await shardline(IN_PROCESS, scratch({ "sample.ts": datasetSource(splits) }), [
    "build",
    "sample.ts",
  ]);
  expect(stderr).toContain("Call it in splits itself");
  expect(stderr).not.toContain("secret");
});

test("without network permission, a folder of images is built and read, and a download explains its failure", async () => {
  const { origin, requests } = await mock(byPath);
  const pictures = filesBelow(join(ROOT, "datasets/my_dataset/train")).slice(0, 5)
    .map((path, i) => [`pets/${i % 2 ? "cat" : "dog"}/${i}.jpeg`, fs.readFileSync(path)]);
  const folder = scratch({ ...Object.fromEntries(pictures), "sample.ts": sourceFor(origin) });
  const audit = join(scratch(), "audit");
  const offline = (...args) =>
    startProgram([...launcher("deno").toSpliced(3, 0, "--deny-net"), ...args], folder, {
      DENO_AUDIT_PERMISSIONS: audit,
    }).done;
  // Deno logs each use of a permission, even if the refusal is caught.
  const triedNetwork = () => fs.readFileSync(audit, "utf8").includes('"permission":"net"');
  expect(await offline("build", "pets")).toMatchObject({ status: 0 });
  expect(triedNetwork()).toBe(false);
  expect((await offline("cat", "pets")).stdout.trim().split("\n")).toHaveLength(5);
  expect(triedNetwork()).toBe(false);
  const { stderr } = await offline("build", "sample.ts");
  expect(stderr).toContain("Deno was started without --allow-net");
  expect(triedNetwork()).toBe(true);
  expect([stderr.includes("Retrying"), requests]).toEqual([false, []]);
});

async function failureOf(splits, { only } = {}) {
  const features = "{ image: features.image() }";
  const instructions = "\n      Register, and then:\n        save pets.zip there.\n    ";
  const extra = `manualDownloadInstructions: ${JSON.stringify(instructions)},`;
  const folder = scratch({ "sample.ts": datasetSource(splits, { features, extra }) });
  const { message } = await buildInThread(join(folder, "sample.ts"), {
    dataDir: join(folder, "data"),
    manualDir: join(folder, 'by "hand"'),
    downloadOnly: only,
    workers: 1,
    quiet: true,
  }).catch((error) => error);
  return message.replaceAll(folder, "FOLDER");
}

const INSTRUCTIONS = '\nFiles that you fetch by hand belong in FOLDER/by "hand" (--manual_dir).\n' +
  "  Register, and then:\n    save pets.zip there.";
const MISSING = 'downloads.manualDir.join("pets.zip")';

test.each([
  ["a handle on the driver", `await ${MISSING}.text();`],
  ["extract", `await downloads.extract({ a: ${MISSING} });`],
  ["a handle on a worker", `return { train: range(1).map(() => ${MISSING}.bytes()) };`],
  ["iterArchive", `return { train: () => downloads.iterArchive(${MISSING}) };`],
  ["an image's path", `return { train: [[1, { image: ${MISSING}.location }]] };`],
  ["a pattern", `return { train: files(downloads.manualDir.join("*/*.png")) };`],
  ["the folder itself", `return { train: readLines(downloads.manualDir) };`],
  ["node:fs", `fs.readFileSync(${MISSING}.location);`],
])("the instructions are shown when %s lacks a manual file", async (_, splits) => {
  expect(await failureOf(splits)).toEndWith(INSTRUCTIONS);
});

test("describing alone shows the instructions too, and another failure does not", async () => {
  expect(await failureOf(`await ${MISSING}.size();`, { only: true })).toEndWith(INSTRUCTIONS);
  for (
    const splits of [`await assets.join("absent").text();`, `throw new Error("" + ${MISSING});`]
  ) {
    expect(await failureOf(splits)).not.toContain("--manual_dir");
  }
});
