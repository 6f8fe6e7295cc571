import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { PYTHON_ENV, pythonWithTfds, ROOT } from "../../scripts/fixtures.ts";

/** Calls a function of judge.py. */
export function askTfds(question, ...args) {
  const { status, stdout, stderr } = spawnSync(
    pythonWithTfds(),
    [join(ROOT, "tests/interop/judge.py"), question],
    { input: JSON.stringify(args), env: PYTHON_ENV, encoding: "utf8", maxBuffer: 2 ** 29 },
  );
  if (status !== 0) throw new Error(`${question} failed:\n${stderr}`);
  return JSON.parse(stdout.slice(stdout.trimEnd().lastIndexOf("\n")));
}
