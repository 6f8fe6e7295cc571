// The command, with a shell script in place of Flink. It needs neither Java nor Python. With REMOTE
// set, the script counts as another machine, and runs with REMOTE's words as a command prefix.

import { join } from "node:path";
import process from "node:process";
import { launchEngine } from "../../../runners/shared/external/driver/engine_runner.ts";
import { runCommand } from "../../../src/cli/program.ts";
import { DEFAULT_HOST } from "../../../src/runners.ts";

const { REMOTE, LAUNCHER = join(import.meta.dirname, "launcher.sh") } = process.env;

const flink = (options, logger) =>
  launchEngine(options, logger, () =>
    Promise.resolve({
      name: "flink",
      title: "the shell",
      isLocal: REMOTE === undefined,
      commandFor: ({ kit }) => ({ words: [...JSON.parse(REMOTE ?? "[]"), "bash", LAUNCHER, kit] }),
    }));
await runCommand({ ...DEFAULT_HOST, runners: { ...DEFAULT_HOST.runners, flink } });
