import { join } from "node:path";
import { pythonWith, ROOT } from "./fixtures.ts";

/** The path of a Python that has TFDS, Beam and the Wikipedia builder's parsers. */
export function pythonWithTfdsOnBeam(): string {
  return pythonWith("python-wikipedia", join(ROOT, "scripts/wikipedia_requirements.txt"));
}

/** The words that run `wikipedia_tfds.py`, in a Python that is installed on first use. */
export function wikipediaTfds(): string[] {
  return [pythonWithTfdsOnBeam(), join(ROOT, "scripts/wikipedia_tfds.py")];
}

/** The answer that the script printed last. */
export function answerIn<T>(stdout: string): T {
  return JSON.parse(stdout.trim().split("\n").at(-1)!);
}
