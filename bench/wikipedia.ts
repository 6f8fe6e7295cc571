import { deepStrictEqual } from "node:assert";
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { PYTHON_ENV } from "../scripts/fixtures.ts";
import { CORPUS_DUMP, dumpOf, withMirror } from "../scripts/wikipedia_mirror.ts";
import { answerIn, wikipediaTfds } from "../scripts/wikipedia_tfds.ts";
import { openDataset } from "../src/mod.ts";
import { closeness, shareOf } from "./closeness.ts";
import { type Cost, measure, median, printTable, SHARDLINE } from "./measure.ts";
import { clearOutput, MAX_MEGABYTES, OUTPUT } from "./workloads.ts";

const NAME = "wikipedia/20200301.en";
const RUNS = 3;
/** How many times faster than TFDS the build must be. */
const TARGET = 5;
/** The fraction of words that must match TFDS's. */
const MIN_MATCH = 0.95;

type Article = { title: string; text: string };

/** Bzip2 files that each hold the corpus's pages `copies` times, with new ids and titles. */
function repeatCorpus(files: number, copies: number): Uint8Array[] {
  const options = { maxBuffer: 2 ** 30 };
  const xml = execFileSync("bzip2", ["-dc", CORPUS_DUMP], options).toString();
  const [start, end] = [xml.indexOf("<page>"), xml.lastIndexOf("</mediawiki>")];
  const copy = (n: number): string =>
    xml.slice(start, end).replace(
      /(<\/title>\s*<ns>\d+<\/ns>\s*<id>)(\d+)/g,
      (_, between, id) => ` ${n}${between}${n * 1e6 + Number(id)}`,
    );
  return Array.from({ length: files }, (_, file) => {
    const pages = Array.from({ length: copies }, (_, i) => copy(file * copies + i));
    // Under Deno, execFileSync hangs when both its input and its output are large.
    const path = join(OUTPUT, "pages.xml");
    mkdirSync(OUTPUT, { recursive: true });
    writeFileSync(path, xml.slice(0, start) + pages.join("") + xml.slice(end));
    return execFileSync("bzip2", ["-c", path], options);
  });
}

export const DUMPS = [
  { name: "corpus", parts: (): Uint8Array[] => [readFileSync(CORPUS_DUMP)] },
  { name: "repeated", parts: () => repeatCorpus(4, 4) },
];

async function builtArticles(): Promise<Article[]> {
  const dataset = await openDataset(NAME, { dataDir: OUTPUT });
  return await Array.fromAsync(dataset.read({ split: "train" })) as Article[];
}

async function buildTheirs(mirror: string, processes: number): Promise<Cost> {
  clearOutput();
  const command = [...wikipediaTfds(), "build", mirror, OUTPUT, String(processes)];
  const { stdout, megabytes } = await measure(command, { env: PYTHON_ENV });
  const { imports, build } = answerIn<{ imports: number; build: number }>(stdout);
  // Beam's worker processes repeat the imports during the build, in parallel. Subtract them once.
  return { seconds: processes > 1 ? build - imports : build, megabytes };
}

async function buildOurs(mirror: string, runtime: keyof typeof SHARDLINE): Promise<Cost> {
  const command = [...SHARDLINE[runtime], "build", NAME, "--data_dir", OUTPUT, "--workers", "2"];
  const runs = [];
  for (let run = 0; run < RUNS; run++) {
    clearOutput();
    runs.push(await measure(command, { env: { ...process.env, WIKIPEDIA_MIRROR: mirror } }));
  }
  const megabytes = Math.max(...runs.map((run) => run.megabytes));
  return { seconds: median(runs.map((run) => run.seconds)), megabytes };
}

/** Prints how close the texts are, and returns whether that is close enough. */
function compareTexts(ours: Article[], theirs: Article[]): boolean {
  const percent = (share: number): string => `${(100 * share).toFixed(1)}%`;
  const pairs = ours.map(({ title, text }, i) => ({ title, ...closeness(text, theirs[i]!.text) }))
    .sort((a, b) => shareOf([a]) - shareOf([b]));
  const ofAll = (count: number): string =>
    `${count} of ${ours.length} (${percent(count / ours.length)})`;
  const met = shareOf(pairs) >= MIN_MATCH;
  printTable(["Texts", "Compared with TFDS's"], [
    ["Matched words", percent(shareOf(pairs)) + (met ? "" : " (missed)")],
    ["Identical texts", ofAll(ours.filter(({ text }, i) => text === theirs[i]!.text).length)],
    [
      `Texts with ${percent(MIN_MATCH)} of words or more`,
      ofAll(pairs.filter((pair) => shareOf([pair]) >= MIN_MATCH).length),
    ],
    ...pairs.slice(0, 5).map((pair) => [`Worst: ${pair.title}`, percent(shareOf([pair]))]),
  ]);
  console.log();
  return met;
}

/** Builds each dump with TFDS and with Shardline. Returns whether every target was met. */
export async function wikipedia(dumps: typeof DUMPS): Promise<boolean> {
  if (!existsSync(CORPUS_DUMP)) {
    console.log(`Skipped: there is no ${CORPUS_DUMP}`);
    return true;
  }
  const shown = ({ seconds, megabytes }: Cost): string =>
    `${seconds.toFixed(2)} s, ${megabytes.toFixed(0)} MB`;
  const titlesOf = (articles: Article[]): string[] => articles.map(({ title }) => title);
  const rows: string[][] = [];
  let met = true;
  for (const { name, parts } of dumps) {
    await withMirror(dumpOf(parts()), async (mirror) => {
      console.error(`${name}: TFDS`);
      const peers = [await buildTheirs(mirror, 1), await buildTheirs(mirror, 2)];
      // Only the output of the last run, with two processes, is checked for lost examples.
      const theirs = await builtArticles();
      const row = [name, ...peers.map(shown)];
      let first: Article[] | undefined;
      for (const runtime of ["deno", "bun"] as const) {
        console.error(`${name}: Shardline under ${runtime}`);
        const cost = await buildOurs(mirror, runtime);
        const ours = await builtArticles();
        deepStrictEqual(titlesOf(ours), titlesOf(theirs), `${name}: the titles differ from TFDS's`);
        deepStrictEqual(ours, first ??= ours, `${name}: the runtimes differ`);
        const ratio = Math.min(...peers.map(({ seconds }) => seconds)) / cost.seconds;
        const passes = ratio >= TARGET && cost.megabytes < MAX_MEGABYTES;
        met &&= passes;
        row.push(shown(cost), `${ratio.toFixed(1)}×${passes ? "" : " (missed)"}`);
      }
      if (name === "corpus") met = compareTexts(first!, theirs) && met;
      rows.push(row);
    });
  }
  printTable(["Dump", "TFDS, 1 process", "TFDS, 2", "Deno", "Ratio", "Bun", "Ratio"], rows);
  return met;
}
