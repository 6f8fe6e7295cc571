import { expect, test } from "bun:test";
import { Buffer } from "node:buffer";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { dumpFolder } from "../../datasets/wikipedia/configs.ts";
import { ROOT } from "../../scripts/fixtures.ts";
import { CORPUS_DUMP, dumpOf, withMirror } from "../../scripts/wikipedia_mirror.ts";
import { IN_PROCESS, shardline, succeed, works } from "../support/command.ts";
import { digestsOf, examplesIn, inTfdsOrder } from "../support/datasets.ts";
import { hasShared, scratchFolders } from "../support/scratch.ts";
import { bzip2, DROPPED, exported, page } from "./wikipedia_cases.ts";

const scratch = scratchFolders();
const NAME = "wikipedia/20200301.en";
const withBzip2 = test.skipIf(!works("bzip2", "--help"));

function build(files, folder, { runtime = IN_PROCESS, args = [NAME], run = succeed } = {}) {
  return withMirror(
    files,
    (url) => run(runtime, folder, ["build", ...args], { WIKIPEDIA_MIRROR: `${url}/` }),
  );
}

withBzip2("the articles of several files are keyed by id, and other pages counted", async () => {
  const first = exported(page(1, "A_1", "''é''"), ...DROPPED, page(2, "A 2", "[[b|é]]"));
  const localRedirect = page(4, "Moved", "#WEITERLEITUNG [[A]]", { extra: "<redirect/>" });
  // As in a real dump, one file holds several bzip2 streams.
  const streams = Buffer.concat([bzip2(first.slice(0, 300)), bzip2(first.slice(300))]);
  const folder = scratch();
  const parts = [streams, bzip2(exported(page(3, "A 3", "é{{c}}"), localRedirect))];
  const { stderr } = await build(dumpOf(parts), folder);
  expect(await examplesIn(folder, "train", NAME))
    .toEqual(inTfdsOrder("train", [1, 2, 3]).map((id) => ({ title: `A ${id}`, text: "é" })));
  for (const count of [/other namespaces\W+1\b/, /redirects\W+3\b/, /without text\W+3\b/]) {
    expect(stderr).toMatch(count);
  }
});

withBzip2(
  "a config's mirror comes before the environment's, and any dump can be named",
  async () => {
    const files = dumpOf([bzip2(exported(page(1, "A", "b")))], { folder: "zh_yuewiki/20240101" });
    await withMirror(files, async (mirror) => {
      const folder = scratch({
        "own.ts": `import base from ${
          JSON.stringify(join(ROOT, "datasets/wikipedia/wikipedia.ts"))
        };
        export default { ...base, configs: [{ name: "20240101.zh-yue", mirror: "${mirror}" }] };`,
      });
      await build({}, folder, { args: ["own.ts"] });
      expect(await examplesIn(folder, "train", "wikipedia/20240101.zh-yue"))
        .toEqual([{ title: "A", text: "b" }]);
    });
  },
);

test("a config whose name is not a date and a language is refused", () => {
  for (const name of ["en", "2020.en", "20200301.", "20200301.en.x"]) {
    expect(() => dumpFolder({ name })).toThrow("Name it by date and language");
  }
});

const XML = exported(page(1, "A", "b"));
const STATUS = "/enwiki/20200301/dumpstatus.json";
const FILE = "enwiki-20200301-pages-articles-multistream1.xml.bz2";
const listing = (files) => dumpOf([bzip2(XML)], { job: { files } });

withBzip2.each([
  ["is unfinished", () => dumpOf([], { job: { status: "waiting" } }), /not finished.*"waiting"/],
  ["is not on the mirror", () => ({}), /dumpstatus.json.*404/],
  ["has a broken status", () => ({ [STATUS]: "{" }), /dumpstatus.json is not JSON/],
  ["has no such job", () => ({ [STATUS]: "null" }), /has no job "articlesmultistreamdump"/],
  ["has no files", () => dumpOf([]), /lists no XML file/],
  ["gives no size", () => listing({ [FILE]: null }), /gives no size for enwiki/],
  [
    "gives another size",
    () => listing({ [FILE]: { size: 5 } }),
    /bz2: it has \d+ bytes, .* says 5/,
  ],
  ["is not compressed", () => dumpOf([Buffer.from(XML)]), /bz2: it does not start with a block/],
  ["has an empty file", () => dumpOf([bzip2(XML), bzip2("")]), /2.xml.bz2: it does not start/],
  ["is cut in a stream", () => dumpOf([bzip2(XML).subarray(0, -20)]), /1.xml.bz2.*cut/],
  ["is cut between streams", () => dumpOf([bzip2(XML.slice(0, -13))]), /bz2:8: it is cut off/],
  ["has broken XML", () => dumpOf([bzip2(XML.replace("</ns>", "</n>"))]), /bz2:4:\d+: its XML/],
])("a dump that %s is refused", async (_, files, message) => {
  const folder = scratch();
  const { status, stderr } = await build(files(), folder, { run: shardline });
  expect([status, stderr]).toEqual([1, expect.stringMatching(message)]);
  expect(existsSync(join(folder, "data", NAME, "1.0.0"))).toBe(false);
});

test.skipIf(!hasShared)("a real dump gives the same bytes under Deno and Bun", async () => {
  const files = dumpOf([readFileSync(CORPUS_DUMP)]);
  const [underDeno, underBun] = [scratch(), scratch()];
  await build(files, underDeno, { runtime: "deno" });
  await build(files, underBun, { args: [NAME, "--workers", "1"] });
  expect(digestsOf(join(underBun, "data", NAME))).toEqual(digestsOf(join(underDeno, "data", NAME)));
  const articles = await examplesIn(underDeno, "train", NAME);
  expect(articles).toHaveLength(106);
  expect(articles.find(({ title }) => title === "Anarchism").text)
    .toStartWith("Anarchism is a political philosophy that advocates self-governed societies");
});
