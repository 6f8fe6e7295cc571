import { beforeAll, expect, test } from "bun:test";
import { readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { seededRandom } from "../../../scripts/random.ts";
import { openDataset } from "../../../src/mod.ts";
import {
  BOTH_RUNTIMES,
  IS_SOAK,
  launcher,
  RUNTIMES,
  start,
  startProgram,
  succeed,
} from "../../support/command.ts";
import {
  builtIn,
  datasetSource,
  digestsOf,
  examplesIn,
  inTfdsOrder,
  upTo,
} from "../../support/datasets.ts";
import { scratchFolders } from "../../support/scratch.ts";
import { inSoak } from "../../support/soak.ts";

const scratch = scratchFolders();
const ROWS = 30_000;
const textOf = (id) => `row ${id}, with "quotes",\r\na line break and é ${"x".repeat(id % 90)}`;

const folder = scratch({
  "rows.csv": `id,text\n${
    upTo(ROWS).map((id) => `${id},"${textOf(id).replaceAll('"', '""')}"\n`).join("")
  }`,
  "sample.ts": datasetSource(
    `const example = (id, text) => [id, {
      id, text, ratio: id / 7,
      image: { data: Uint8Array.from({ length: 48 }, (_, i) => i * id), shape: [4, 4, 3] },
    }];
    return {
      train: readCsv(assets.join("rows.csv")).map((row) => example(Number(row.id), row.text)),
      test: range(300).map(async (id) => {
        await new Promise((resolve) => setTimeout(resolve, Math.random() * 3));
        return example(id, "late");
      }),
      extra: function* () { for (let id = 0; id < 100; id++) yield example(id, "generated"); },
    };`,
    {
      features:
        "{ id: features.scalar('int32'), text: features.text(), ratio: features.scalar('float32'), image: features.image() }",
    },
  ),
});
const BUILD = ["build", "sample.ts", "--num_shards", "7"];
const clean = () => rmSync(join(folder, "data"), { recursive: true, force: true });
let expected, buildMs;

beforeAll(async () => {
  const started = performance.now();
  await succeed("bun", folder, [...BUILD, "--workers", "2"]);
  buildMs = performance.now() - started;
  expected = digestsOf(builtIn(folder));
});

test("the dataset holds every example, in TFDS's order and with its shard boundaries", async () => {
  const train = await examplesIn(folder, "train");
  expect(train.map(({ id, text }) => [id, text])).toEqual(
    inTfdsOrder("train", upTo(ROWS)).map((id) => [id, textOf(id)]),
  );
  expect((await examplesIn(folder, "test")).map(({ id }) => id)).toEqual(
    inTfdsOrder("test", upTo(300)),
  );
  const { splits } = await openDataset(builtIn(folder));
  expect(splits[2].shards.map(({ numExamples }) => numExamples)).toEqual([
    14,
    15,
    14,
    14,
    14,
    15,
    14,
  ]);
});

for (const runtime of RUNTIMES) {
  test.each(["1", "5", ...inSoak("2")])(
    `${runtime} with %s workers writes the same bytes`,
    async (workers) => {
      clean();
      await succeed(runtime, folder, [...BUILD, "--workers", workers]);
      expect(digestsOf(builtIn(folder))).toEqual(expected);
    },
  );

  test(`${runtime} with a tiny memory budget spills, regroups and writes the same bytes`, async () => {
    clean();
    const { stderr } = await succeed(runtime, folder, [
      ...BUILD,
      "--workers",
      "3",
      "--memory_mb",
      "1",
    ]);
    expect(stderr).toContain("Merging runs");
    expect(digestsOf(builtIn(folder))).toEqual(expected);
  });
}

test.each(upTo(IS_SOAK ? 20 : 1).map((i) => i + 1))(
  "a build that is killed at random moments (seed %d) ends with the same bytes",
  async (seed) => {
    clean();
    const random = seededRandom(seed);
    const pick = (items) => items[Math.floor(random() * items.length)];
    for (let round = 0, status; status !== 0; round++) {
      const flags = ["--workers", pick(["1", "2", "5"]), "--memory_mb", pick(["1", "256"])];
      const { child, done } = start(pick(BOTH_RUNTIMES), folder, [...BUILD, ...flags]);
      if (round < 8) {
        await Promise.race([done, sleep(buildMs * (0.15 + 0.6 * random()))]);
        child.kill("SIGKILL");
      }
      const result = await done;
      expect(result.signal ?? result.status).toBeOneOf(["SIGKILL", 0]);
      // Whenever it was killed, the dataset is complete or absent.
      expect(digestsOf(builtIn(folder))).toBeOneOf([{}, expected]);
      status = result.status;
    }
    expect(digestsOf(builtIn(folder))).toEqual(expected);
    expect(readdirSync(join(folder, "data/sample")).filter((name) => !name.endsWith(".draft")))
      .toEqual(["1.0.0"]);
  },
);

const [FILES, SHARDS] = IS_SOAK ? [2000, 512] : [400, 160];

test.each(RUNTIMES)(
  `%s builds ${FILES} files into ${SHARDS} shards with 128 open files`,
  async (runtime) => {
    const many = scratch({
      ...Object.fromEntries(upTo(FILES).map((i) => [`in/${i}.txt`, `${2 * i}\n${2 * i + 1}\n`])),
      "sample.ts": datasetSource(`return {
      train: readLines(assets.join("in/*.txt")).map((line) => [line, { n: Number(line) }]),
      test: files(assets.join("in")).map(async (file) => [file.name, { n: (await file.text()).length }]),
    };`),
    });
    const command = [
      ...launcher(runtime),
      "build",
      "sample.ts",
      "--num_shards",
      String(SHARDS),
      "--workers",
      "5",
    ];
    const { status, stderr } = await startProgram([
      "sh",
      "-c",
      'ulimit -n 128 && exec "$@"',
      "sh",
      ...command,
    ], many).done;
    expect([status, stderr]).toEqual([0, expect.stringContaining(`${SHARDS} shards`)]);
    expect((await examplesIn(many, "train")).map(({ n }) => n)).toEqual(
      inTfdsOrder("train", upTo(2 * FILES)),
    );
    expect(await examplesIn(many, "test")).toHaveLength(FILES);
  },
);
