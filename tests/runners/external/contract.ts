import { expect, test } from "bun:test";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { IS_SOAK, shardline, start, until } from "../../support/command.ts";
import { builtIn, datasetSource, examplesIn } from "../../support/datasets.ts";
import { eventually, processesWith } from "../../support/engines.ts";
import { expectWhole, troubled } from "../contract.ts";

/** The log of the engine that a command started. */
export const logOf = ({ stderr }, folder) =>
  readFileSync(resolve(folder, /Its log is (.*)/.exec(stderr)[1]), "utf8");

/** What Flink, Spark and Beam must do beyond `runnerContract`, with workers on this machine. */
export function engineContract(runtime, flags, scratch, env, { coreOnly = false } = {}) {
  const args = ["build", "sample.ts", ...flags];

  test("a slot that is killed is replaced, and what a step prints is not taken for a reply", async () => {
    const { folder, tries } = troubled(
      scratch,
      `console.log('{"done":true}', "from a step");
      if (tries === 1) process.kill(process.ppid, "SIGKILL"), process.kill(process.pid, "SIGKILL");`,
    );
    const built = await shardline(runtime, folder, args, env);
    expect([built, tries()]).toMatchObject([{ status: 0, stdout: "" }, 2]);
    await expectWhole(folder);
    expect(built.stderr).not.toMatch(/from a step|INFO/);
    expect(logOf(built, folder)).toMatch(/process ended with status (137|-9)/);
  });

  test("failures of different tasks do not add up", async () => {
    const splits = `return { train: range(100).map((n) => {
      const mark = assets.join("failed-" + n).location;
      if (n % 8 === 0 && !fs.existsSync(mark)) fs.writeFileSync(mark, ""), process.exit(9);
      return [n, { n }];
    }) };`;
    const folder = scratch({ "sample.ts": datasetSource(splits) });
    const { status, stderr } = await shardline(runtime, folder, args, env);
    expect([status, stderr.match(/Retrying/g).length]).toEqual([0, 13]);
    expect((await examplesIn(folder)).length).toBe(100);
  });

  test.each(coreOnly && !IS_SOAK ? ["SIGINT"] : ["SIGINT", "SIGKILL"])(
    "%s to the driver leaves no process",
    async (signal) => {
      const { folder } = troubled(scratch, "while (true);");
      const temporary = scratch();
      const { child, done } = start(runtime, folder, args, {
        ...env,
        TMPDIR: temporary,
        JOB: folder,
      });
      await until(() => existsSync(join(folder, "tries")));
      expect(processesWith("JOB", folder).join()).toContain("external_task");
      child.kill(signal);
      const { status, stderr } = await done;
      if (signal === "SIGKILL") return eventually(() => processesWith("JOB", folder).length === 0);
      expect([status, stderr]).toEqual([130, expect.stringContaining("Finished tasks are kept")]);
      expect([processesWith("JOB", folder), readdirSync(temporary)]).toEqual([[], []]);
      expect(existsSync(builtIn(folder))).toBe(false);
    },
  );
}
