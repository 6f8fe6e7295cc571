import { basename, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { UsageError } from "../base/errors.ts";
import { displayPath, quote } from "../base/text.ts";
import { type CodeSurvey, surveyCode } from "../driver/code_survey.ts";
import { checkCaller, CODE_FILE } from "../driver/user_code.ts";
import { flagOf, INGEST_OPTIONS } from "../ingest/ingestion.ts";
import { stat } from "../store/bytes.ts";
import { toLocation } from "../store/location.ts";
import { parseReference } from "../tfds/names.ts";
import type { BuildOptions } from "./options.ts";
import type { DatasetRecipe } from "./program.ts";
import { chooseConfigs, importDefinition } from "./variant.ts";

const SHIPPED = fileURLToPath(new URL("../../datasets", import.meta.url));

/** One dataset, or one config of it, that is to be built. */
export interface Target {
  recipe: DatasetRecipe;
  /** For data files, the digest covers their stamps and the options instead of code. */
  code(): Promise<CodeSurvey>;
}

interface Candidate {
  path: string;
  config?: string;
  version?: string;
}

/** Where the code of `name[/config][:version]`, a path or a file URL may be. */
function candidatesFor(text: string): Candidate[] {
  const location = toLocation(text);
  const inFolder = { path: join(location, `${basename(location)}.ts`) };
  if (CODE_FILE.test(location)) return [{ path: location }, inFolder];
  const reference = parseReference(text);
  if (!reference) return [inFolder];
  const { name, config, version } = reference;
  const folders = [resolve(), resolve(name), resolve("datasets", name), join(SHIPPED, name)];
  return [
    inFolder,
    ...folders.map((folder) => ({ path: join(folder, `${name}.ts`), config, version })),
  ];
}

/** Code comes before data: `build pets` takes `pets.ts` over a folder `pets`. */
export async function findTargets(given: string | URL, options: BuildOptions): Promise<Target[]> {
  const realPathOf = checkCaller("build", given);
  const text = String(given);
  const candidates = candidatesFor(text);
  for (const candidate of candidates) {
    if ((await stat(candidate.path))?.kind !== "file") continue;
    return codeTargets({ ...candidate, path: realPathOf(candidate.path) }, options);
  }
  const location = toLocation(text);
  const isCode = CODE_FILE.test(location);
  if (!isCode && (await stat(location) || /[*?[{]/.test(text))) {
    if (options.config !== undefined) {
      throw new UsageError("A dataset of data files has no configs");
    }
    const { inspect } = await import("../ingest/inspect.ts");
    const { ingestion, digest } = await inspect(location, options);
    const code = (): Promise<CodeSurvey> => Promise.resolve({ digest, stamps: [] });
    return [{
      recipe: { ingestion, numShards: options.numShards, fileFormat: options.fileFormat },
      code,
    }];
  }
  const isFileName = isCode || (/\.\w+$/.test(text) && !parseReference(text));
  const tried = isFileName ? [location] : candidates.map(({ path }) => path);
  throw new UsageError(
    `Cannot find the dataset ${quote(text)}. Looked for:\n  ` +
      [...new Set(tried)].map(displayPath).join("\n  "),
  );
}

async function codeTargets(found: Candidate, options: BuildOptions): Promise<Target[]> {
  const { path, config = options.config, version } = found;
  const stray = INGEST_OPTIONS.find((name) => options[name] !== undefined);
  if (stray) {
    throw new UsageError(`${flagOf(stray)} is for data files, but ${displayPath(path)} is code`);
  }
  let survey: Promise<CodeSurvey> | undefined;
  return chooseConfigs(await importDefinition(path), { config, version }).map((chosen) => ({
    recipe: {
      path,
      config: chosen?.name,
      numShards: options.numShards,
      fileFormat: options.fileFormat,
    },
    code: () => survey ??= surveyCode(path),
  }));
}
