import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fashionMnistFiles, ROOT } from "../../scripts/fixtures.ts";
import { FILE_FORMATS } from "../../src/formats/file_formats.ts";
import { buildSample, realServers, SHARD } from "../serve/served.ts";
import { BOTH_RUNTIMES, RUNTIMES, succeed } from "../support/command.ts";
import { builtIn } from "../support/datasets.ts";
import { GOLDEN } from "../support/golden.ts";
import { flipByte, hasShared, scratchFolders } from "../support/scratch.ts";
import { askPython } from "./python.ts";

const scratch = scratchFolders();
const serve = realServers();
const ask = (question, ...args) => askPython("serve.py", question, ...args);

/** `root` has a data directory for each file format. Gives the sizes of the splits compared. */
async function compareWithTfds(root, name, path) {
  const cases = [];
  for (const runtime of RUNTIMES) {
    for (const format of FILE_FORMATS) {
      const args = ["--data_dir", join(root, format)];
      const { origin } = await serve(runtime, scratch(), { args });
      cases.push([join(root, format, path), `${origin}/stream/${name}`]);
    }
  }
  const views = ask("both_views", cases);
  for (const { tfds, pyarrow } of views) expect(pyarrow).toEqual(tfds);
  return views.flatMap(({ tfds }) => [tfds.train.length, tfds.test.length]);
}

test.skipIf(!hasShared)("pyarrow reads every kind of feature to the values of TFDS", async () => {
  expect(Math.min(...await compareWithTfds(GOLDEN, "zoo", "zoo/small/1.2.0"))).toBeGreaterThan(0);
});

test("pyarrow reads a dataset that TFDS has just written to the values of TFDS", async () => {
  const root = scratch();
  ask("build_notes", Object.fromEntries(FILE_FORMATS.map((name) => [name, join(root, name)])));
  expect(new Set(await compareWithTfds(root, "notes", "notes/1.0.0"))).toEqual(new Set([40, 7]));
});

test.each(BOTH_RUNTIMES)(
  "no Python client takes a cut stream for a whole one under %s",
  async (runtime) => {
    const folder = await buildSample(scratch, { count: 3000, length: 3000 });
    const { origin } = await serve(runtime, folder);
    flipByte(join(builtIn(folder), SHARD), 100_000);
    const each = (end) => ({ pyarrow: end, read: end, pieces: end, lines: end });
    expect(ask("outcomes", `${origin}/stream/sample?split=train[:1000]`)).toEqual(each("whole"));
    expect(ask("outcomes", `${origin}/stream/sample?split=train`))
      .toEqual(each("ConnectionResetError"));
  },
);

test("the recipes print what they say, and training resumes to the same weights", async () => {
  const folder = scratch();
  await succeed("bun", folder, ["build", "fashion_mnist", "--manual_dir", fashionMnistFiles()]);
  const { origin } = await serve("deno", folder);
  const page = readFileSync(join(ROOT, "docs/guides/serve.md"), "utf8");
  const blocks = [...page.matchAll(/^```python\n([^]*?)^```/gm)]
    .map(([, code]) => code.replaceAll("http://127.0.0.1:7427", origin));
  const training = { code: blocks.at(-1), folder: scratch() };
  const results = ask("run_recipes", [
    ...blocks.map((code) => ({ code, folder: scratch() })),
    { ...training, saves: 7 },
    training,
    { ...training, env: { RANK: "1", WORLD_SIZE: "4" } },
  ]);
  const [whole, crashed, resumed, ranked] = results.slice(-4);
  expect(results.slice(0, 3).map(({ printed }) => printed))
    .toEqual(blocks.map((code) => `${/^print.* {2}# (.*)$/m.exec(code)[1]}\n`));
  expect([whole.used, crashed.used, ranked.used]).toEqual([120_000, 80_000, 30_000]);
  expect(resumed).toEqual(whole);
});
