import { ShardlineError } from "../base/errors.ts";
import { suggest } from "../base/suggest.ts";
import { displayPath, quote, quoteAll } from "../base/text.ts";
import { stat } from "../store/bytes.ts";
import { joinLocation, storeFor, toLocation } from "../store/location.ts";
import { readJson } from "../tfds/json.ts";
import { INFO_FILE } from "../tfds/metadata.ts";
import * as names from "../tfds/names.ts";

/** The directory of a built dataset, given as a directory or as `name[/config][:version]`. */
export async function locateDataset(given: string | URL, dataDir: string): Promise<string> {
  const text = String(given);
  const reference = names.parseReference(text);
  const built = reference ? await builtVariants(dataDir, reference.name) : [];
  let config = reference?.config;
  if (reference && built.length > 0) {
    config ??= await defaultConfig(dataDir, reference.name, built);
    const version = built.filter((one) => one.config === config).map((one) => one.version!)
      .filter((one) => names.matchesVersion(one, reference.version))
      .sort(names.compareVersions).at(-1);
    if (version) {
      return joinLocation(names.versionsFolder(dataDir, { ...reference, config }), version);
    }
  }
  const directory = toLocation(text);
  if (await stat(joinLocation(directory, INFO_FILE))) return directory;
  if (!reference) {
    throw new ShardlineError(`Cannot open ${displayPath(directory)}: it holds no ${INFO_FILE}`);
  }
  const advice = built.length > 0
    ? `It holds ${quoteAll(built.map(names.formatReference))}`
    : await adviceFor(reference.name, dataDir);
  throw new ShardlineError(
    `No dataset ${quote(names.formatReference({ ...reference, config }))} is in ${
      displayPath(dataDir)
    }. ${advice}`,
  );
}

async function adviceFor(name: string, dataDir: string): Promise<string> {
  const trials = names.trialsIn(dataDir);
  if ((await builtVariants(trials, name)).length > 0) {
    return `There is a trial of it: add --data_dir ${displayPath(trials)}`;
  }
  const others: string[] = [];
  // Refusing every entry lists their names without going into them.
  const note = (entry: string): boolean => others.push(entry) < 0;
  for await (const _ of storeFor(dataDir).list(dataDir, note));
  const hint = suggest(name, others.filter((other) => other !== name));
  return `Build it first, or name another folder with --data_dir${hint}`;
}

async function builtVariants(dataDir: string, name: string): Promise<names.Reference[]> {
  const folder = joinLocation(dataDir, name);
  const accept = (path: string, kind: string): boolean =>
    kind === "file" ? path.endsWith(`/${INFO_FILE}`) : /^[^./][^/]*(\/\d[^/]*)?$/.test(path);
  const variants = [];
  for await (const file of storeFor(folder).list(folder, accept)) {
    const [, version = "", config] = file.name.split("/").reverse();
    if (names.VERSION.test(version)) variants.push({ name, config, version });
  }
  return variants;
}

async function defaultConfig(
  dataDir: string,
  name: string,
  built: names.Reference[],
): Promise<string | undefined> {
  if (built.every(({ config }) => config === undefined)) return undefined;
  return await readJson(
    names.defaultConfigFile(dataDir, name),
    (json: { default_config_name?: string }) => json.default_config_name,
  );
}
