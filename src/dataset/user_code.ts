import { realpathSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { digest } from "../base/digest.ts";
import { ShardlineError, UsageError } from "../base/errors.ts";
import { describeValue, displayPath, quote } from "../base/text.ts";
import { formatTrace } from "../dataflow/step.ts";
import { importUserCode } from "../runtime/import_user_code.ts";
import { stat, statOfFile } from "../store/bytes.ts";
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
    if (path !== process.argv[1]) return { ...candidate, path };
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

export async function importDefinition(path: string): Promise<DatasetDefinition> {
  const { stamp } = await statOfFile(path);
  if (!firstStamps.has(path)) firstStamps.set(path, stamp);
  // A module is imported once. For a file that has been edited since, a query makes a new one.
  const query = firstStamps.get(path) === stamp ? "" : `?code=${digest([stamp]).slice(0, 8)}`;
  const shown = displayPath(path);
  const exported =
    (await runUserCode(`Cannot import ${shown}`, () => importUserCode(path, query))).default;
  if (typeof exported === "object" && exported !== null && "splits" in exported) {
    return defineDataset(exported as DatasetDefinition);
  }
  throw new ShardlineError(
    `${shown} must "export default defineDataset({ … })", but exports ${describeValue(exported)}`,
  );
}
