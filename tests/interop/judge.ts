import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { PYTHON_ENV, pythonWithTfds, ROOT } from "../../scripts/fixtures.ts";

/** Calls a function of a Python file in this folder, and gives the JSON on its last line. */
export function askPython(script, question, ...args) {
  const { status, stdout, stderr } = spawnSync(
    pythonWithTfds(),
    [join(ROOT, "tests/interop", script), question],
    { input: JSON.stringify(args), env: PYTHON_ENV, encoding: "utf8", maxBuffer: 2 ** 29 },
  );
  if (status !== 0) throw new Error(`${question} failed:\n${stderr}`);
  return JSON.parse(stdout.trimEnd().split("\n").at(-1));
}

export const askTfds = (question, ...args) => askPython("judge.py", question, ...args);
