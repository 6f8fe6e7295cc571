import { expect, test } from "bun:test";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { countersIn } from "../support/cluster.ts";
import { IN_PROCESS, shardline, succeed } from "../support/command.ts";
import {
  builtIn,
  datasetSource,
  digestsOf,
  examplesIn,
  inTfdsOrder,
  upTo,
} from "../support/datasets.ts";
import { soakTest } from "../support/soak.ts";
import { PROJECT } from "./cluster/project.ts";

/** A project whose step runs `trouble` on the number 13. Each try adds a letter to a file. */
export function troubled(scratch, trouble) {
  const splits = `const examples = (count) => range(count).map(async (n) => {
      if (n === 13) {
        fs.appendFileSync(assets.join("tries").location, "x");
        const tries = fs.readFileSync(assets.join("tries").location).length;
        ${trouble}
      }
      return [n, { n }];
    });
    return { train: examples(100), test: examples(10) };`;
  const folder = scratch({ "sample.ts": datasetSource(splits) });
  return { folder, tries: () => readFileSync(join(folder, "tries")).length };
}

export async function expectWhole(folder) {
  for (const [split, count] of [["train", 100], ["test", 10]]) {
    expect((await examplesIn(folder, split)).map(({ n }) => n)).toEqual(
      inTfdsOrder(split, upTo(count)),
    );
  }
}

/**
 * What every runner must do. `flags` choose the runner. With `coreOnly`, the cases that test code
 * which the runner shares with another are left to the soak.
 */
export function runnerContract(runtime, flags, scratch, env = {}, { coreOnly = false } = {}) {
  const further = coreOnly ? soakTest : test;
  const build = (folder) => shardline(runtime, folder, ["build", "sample.ts", ...flags], env);

  test("a shuffle, a side input and two splits give the bytes and counters of one thread", async () => {
    const [folder, alone] = [scratch(PROJECT), scratch(PROJECT)];
    const expected = await succeed(IN_PROCESS, alone, ["build", "sample.ts", "--workers", "1"]);
    const built = await build(folder);
    expect(built).toMatchObject({ status: 0 });
    expect(digestsOf(builtIn(folder))).toEqual(digestsOf(builtIn(alone)));
    expect(countersIn(built.stderr)).toMatch(/rows +2,400/);
    expect(countersIn(built.stderr)).toBe(countersIn(expected.stderr));
    expect(readdirSync(join(folder, "data/sample"))).toEqual(["1.0.0"]);
  });

  test("a task whose worker dies is tried again, and no example is lost or doubled", async () => {
    const { folder, tries } = troubled(scratch, "if (tries === 1) process.exit(9);");
    const { status, stderr } = await build(folder);
    expect([status, tries()]).toEqual([0, 2]);
    expect(stderr).toContain('Retrying part 4 of 25 of range(0, 100), split "train"');
    await expectWhole(folder);
  });

  further("a task that keeps killing its worker is reported", async () => {
    const { folder, tries } = troubled(scratch, "process.exit(9);");
    const { status, stderr } = await build(folder);
    expect([status, tries(), existsSync(builtIn(folder))]).toEqual([1, 3, false]);
    expect(stderr).toMatch(
      /Gave up on part 4 of 25 .* after 3 attempts, because its worker exited/,
    );
  });

  further("the user's error comes back with its line, and the next build resumes", async () => {
    const { folder } = troubled(
      scratch,
      `if (!fs.existsSync(assets.join("mended").location)) throw new Error("boom");`,
    );
    expect((await build(folder)).stderr).toMatch(
      /failed on 13 of range\(0, 100\): Error: boom\n.*\n.*sample\.ts:11/,
    );
    await Bun.write(join(folder, "mended"), "");
    expect((await build(folder)).stderr).toContain("Resuming with");
    await expectWhole(folder);
  });
}
