// Collects what a runner needs in order to run a job on other machines.

import { fileURLToPath } from "node:url";
import { isPlainObject } from "../../data/plain.ts";
import { FileHandle } from "../../storage/file_handle.ts";
import type { InputStamps } from "../../storage/input_log.ts";
import type { Replay } from "../job/answers.ts";
import type { Logger, Portable } from "../job/runner.ts";
import { checkCode, type JobSpec, type Program } from "./program.ts";
import { inputsOfImport } from "./user_code.ts";

/** `read` lists the files that the driver read while it built the graph. */
export function portableOf(
  { name, path }: Program,
  { spec, answers, read }: { spec: JobSpec; answers: Replay; read: InputStamps },
  logger: Logger,
): Portable {
  const imported = inputsOfImport(path);
  return {
    name,
    entry: path,
    checkCode: () => checkCode(spec),
    spec: { ...spec, code: imported },
    async *inputs() {
      yield [spec.answersFolder, spec.tasksFolder, spec.manualDir];
      yield [...imported, ...read].map(([location]) => location);
      for await (const value of answers.everything()) {
        const found: string[] = [];
        collect(value, found);
        yield found;
      }
    },
    logger,
  };
}

/** Whether a URL converts to a local path: it has no host and no encoded slash. */
function isLocal({ href }: URL): boolean {
  return href.startsWith("file:///") && !/%2f/i.test(href);
}

/**
 * Collects the file locations inside a value. The value came from the decoder, which limits
 * nesting, so the recursion is bounded.
 */
function collect(value: unknown, found: string[]): void {
  if (typeof value !== "object" || value === null) return;
  if (value instanceof FileHandle) found.push(value.location);
  else if (value instanceof URL) found.push(isLocal(value) ? fileURLToPath(value) : value.href);
  else if (Array.isArray(value) || value instanceof Map || value instanceof Set) {
    for (const part of value) collect(part, found);
  } else if (isPlainObject(value)) {
    // An object with a `stamp` is a file listed by a source. A dataset's shard may also have an
    // offsets file.
    for (const location of "stamp" in value ? [value.location, value.offsets] : []) {
      if (typeof location === "string") found.push(location);
    }
    collect(Object.values(value), found);
  }
}
