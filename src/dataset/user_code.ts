import { realpathSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { digest } from "../base/digest.ts";
import { ShardlineError, UsageError } from "../base/errors.ts";
import { describeValue, displayPath, quote } from "../base/text.ts";
import { formatTrace } from "../dataflow/step.ts";
import { importUserCode } from "../runtime/import_user_code.ts";
import { userFrames } from "../runtime/stack.ts";
import { stat, statOfFile } from "../store/bytes.ts";
import { type InputStamps, logInputs } from "../store/input_log.ts";
import { toLocation } from "../store/location.ts";
import { parseReference } from "../tfds/names.ts";
import { type DatasetDefinition, defineDataset } from "./define.ts";

const SHIPPED = fileURLToPath(new URL("../../datasets", import.meta.url));
const CODE_FILE = /\.m?[jt]s$/;

/** Runs the user's code on the driver, and words what it throws. */
export async function runUserCode<T>(failure: string, code: () => T | PromiseLike<T>): Promise<T> {
  try {
    return await code();
  } catch (thrown) {
    const reason = thrown instanceof ShardlineError ? thrown.message : `${failure}: ${thrown}`;
    throw new ShardlineError(reason + formatTrace(thrown), { cause: thrown });
  }
}

/** Finds the file behind `name[/config][:version]`, a path or a file URL. */
export async function findDatasetFile(
  given: string | URL,
): Promise<{ path: string; config?: string; version?: string }> {
  if (typeof given !== "string" && !(given instanceof URL)) {
    throw new UsageError(
      `build needs a dataset's name or path, because workers import it, but got ${
        describeValue(given)
      }`,
    );
  }
  const caller = userFrames(new Error())[0]?.site.replace(/:\d+$/, "");
  const text = String(given);
  const location = toLocation(text);
  const reference = parseReference(text);
  const candidates = [
    ...CODE_FILE.test(location) ? [{ path: location }] : [],
    { path: join(location, `${basename(location)}.ts`) },
  ];
  if (reference && !CODE_FILE.test(location)) {
    const { name, config, version } = reference;
    const folders = [resolve(), resolve(name), resolve("datasets", name), join(SHIPPED, name)];
    const found = folders.map((folder) => ({ path: join(folder, `${name}.ts`), config, version }));
    candidates.push(...found);
  }
  for (const candidate of candidates) {
    if ((await stat(candidate.path))?.kind !== "file") continue;
    const path = realpathSync(candidate.path);
    if (displayPath(path) !== caller) return { ...candidate, path };
    // Importing a module that is still awaiting `build` would never end.
    throw new UsageError(
      `${
        displayPath(path)
      } cannot build itself, because workers import it. Call build from another file`,
    );
  }
  if ((await stat(location))?.kind === "file") {
    throw new UsageError(`Cannot build ${quote(text)}: a dataset is a .ts or .js file`);
  }
  const tried = CODE_FILE.test(location) ? [location] : candidates.map(({ path }) => path);
  throw new UsageError(
    `Cannot find the dataset ${quote(text)}. Looked for:\n  ${
      [...new Set(tried)].map(displayPath).join("\n  ")
    }`,
  );
}

/** The stamp of each dataset file when this thread first imported it. */
const firstStamps = new Map<string, string>();

const importInputs = new Map<string, InputStamps>();

/** The files that a dataset's modules read through handles and sources while they were imported. */
export function inputsOfImport(path: string): InputStamps {
  return importInputs.get(path) ?? [];
}

export async function importDefinition(path: string): Promise<DatasetDefinition> {
  const { stamp } = await statOfFile(path);
  if (!firstStamps.has(path)) firstStamps.set(path, stamp);
  // A module is imported once. For a file that has been edited since, a query makes a new one.
  const query = firstStamps.get(path) === stamp ? "" : `?code=${digest([stamp]).slice(0, 8)}`;
  const shown = displayPath(path);
  const [{ default: exported }, inputs] = await logInputs(() =>
    runUserCode(`Cannot import ${shown}`, () => importUserCode(path, query))
  );
  // A module that is imported again reads nothing.
  if (inputs.length > 0) importInputs.set(path, inputs);
  if (typeof exported === "object" && exported !== null && "splits" in exported) {
    return defineDataset(exported as DatasetDefinition);
  }
  throw new ShardlineError(
    `${shown} must "export default defineDataset({ … })", but exports ${describeValue(exported)}`,
  );
}
