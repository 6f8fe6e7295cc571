import { readJson } from "../../outputs/tfds/json.ts";
import { INFO_FILE } from "../../outputs/tfds/metadata.ts";
import * as names from "../../outputs/tfds/names.ts";
import { digest } from "../../platform/digest.ts";
import { ShardlineError, UsageError } from "../../platform/errors.ts";
import { LruCache } from "../../platform/lru_cache.ts";
import { suggest } from "../../platform/suggest.ts";
import { displayPath, quote, quoteAll } from "../../platform/text.ts";
import { stat } from "../../storage/bytes.ts";
import { folderOf, isInBucket } from "../../storage/folders.ts";
import {
  isOnServer,
  isRemote,
  joinLocation,
  nameOf,
  splitUrl,
  storeFor,
  toLocation,
} from "../../storage/location.ts";
import { isMarkedUnfinished, unfinished } from "../../storage/unfinished.ts";

/** The stamp that each remote directory's dataset_info.json had when it was first opened. */
const firstStamps = new LruCache<string>(1024);

/** The directory of a built dataset, given as a directory or as `name[/config][:version]`. */
export async function locateDataset(given: string | URL, dataDir: string): Promise<string> {
  const text = String(given);
  const reference = names.parseReference(text);
  if (reference && isOnServer(dataDir)) return locateRemoteName(text, reference, dataDir);
  const built = reference ? await builtVariants(dataDir, reference.name) : [];
  let config = reference?.config;
  if (reference && built.length > 0) {
    if (built.some((one) => one.config)) config ??= await defaultConfig(dataDir, reference.name);
    const version = built.filter((one) => one.config === config).map((one) => one.version!)
      .filter((one) => names.matchesVersion(one, reference.version))
      .sort(names.compareVersions).at(-1);
    if (version) {
      return joinLocation(names.versionsFolder(dataDir, { ...reference, config }), version);
    }
  }
  const directory = withoutInfoFile(toLocation(text));
  const found = await datasetAt(directory);
  if (found) return found;
  if (!reference) {
    if (!isRemote(directory) && (await stat(directory))?.kind === "file") {
      throw new ShardlineError(
        `Cannot open ${
          displayPath(directory)
        }: it is a file. Build it, and give the dataset's name`,
      );
    }
    if (await isMarkedUnfinished(directory)) throw unfinished(directory);
    const below = isOnServer(directory) ? [] : await variantsIn(directory).catch(() => []);
    const paths = below.map(({ config, version }) => config ? `${config}/${version}` : version!);
    throw new ShardlineError(
      `Cannot open ${displayPath(directory)}: it holds no ${INFO_FILE}` +
        (paths.length > 0 ? `. Add one of its folders: ${quoteAll(paths)}` : ""),
    );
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

/**
 * A web server has no listings, so the name must include the version, and any non-default config.
 */
async function locateRemoteName(
  text: string,
  reference: names.Reference,
  dataDir: string,
): Promise<string> {
  const { name, version = "" } = reference;
  if (!names.VERSION.test(version)) {
    const local = await datasetAt(toLocation(text));
    if (local) return local;
    const example = names.formatReference({ ...reference, version: "1.0.0" });
    throw new UsageError(
      `Cannot look for ${quote(text)} in ${displayPath(dataDir)}: a server does not list its ` +
        `versions. Name an exact one, as in ${quote(example)}`,
    );
  }
  const config = reference.config ?? await defaultConfig(dataDir, name);
  const directory = joinLocation(names.versionsFolder(dataDir, { name, config }), version);
  const found = await datasetAt(directory);
  if (found) return found;
  const advice = config ? "" : `. If it has configs, name one, as in "${name}/CONFIG:${version}"`;
  throw new ShardlineError(
    `No dataset ${quote(names.formatReference({ name, config, version }))} is in ` +
      `${displayPath(dataDir)}: there is no ${displayPath(joinLocation(directory, INFO_FILE))}` +
      advice,
  );
}

/** The link that a browser gives for a dataset is often that of its dataset_info.json. */
function withoutInfoFile(location: string): string {
  if (isInBucket(location)) {
    return nameOf(location) === INFO_FILE ? folderOf(location) : location.replace(/\/+$/, "");
  }
  if (!isRemote(location)) return location;
  const [path, rest] = splitUrl(location);
  const folder = path.endsWith(`/${INFO_FILE}`) ? path.slice(0, -INFO_FILE.length) : path;
  return folder.replace(/\/+$/, "") + rest;
}

/**
 * Returns the directory if it holds a dataset. Each thread caches remote files by location, so a
 * dataset that was replaced since it was first opened gets a new location. The new dataset can then
 * be read, while readers of the old one fail instead of continuing in the new one.
 */
async function datasetAt(directory: string): Promise<string | undefined> {
  const info = await stat(joinLocation(directory, INFO_FILE));
  if (!info || !isOnServer(directory)) return info && directory;
  const first = firstStamps.get(directory) ?? firstStamps.set(directory, info.stamp);
  return info.stamp === first ? directory : `${directory}#${digest([info.stamp]).slice(0, 12)}`;
}

async function adviceFor(name: string, dataDir: string): Promise<string> {
  const trials = names.trialsIn(dataDir);
  if ((await builtVariants(trials, name)).length > 0) {
    return `There is a trial of it: add --data_dir ${displayPath(trials)}`;
  }
  const others: string[] = [];
  // Rejecting every entry collects their names without descending into them.
  const note = (entry: string): boolean => others.push(entry) < 0;
  for await (const _ of storeFor(dataDir).list(dataDir, note));
  const hint = suggest(name, others.filter((other) => other !== name));
  return `Build it first, or name another folder with --data_dir${hint}`;
}

async function builtVariants(dataDir: string, name: string): Promise<names.Reference[]> {
  return (await variantsIn(joinLocation(dataDir, name))).map((one) => ({ name, ...one }));
}

async function variantsIn(folder: string): Promise<Omit<names.Reference, "name">[]> {
  const accept = (path: string, kind: string): boolean =>
    kind === "file" ? path.endsWith(`/${INFO_FILE}`) : /^[^./][^/]*(\/\d[^/]*)?$/.test(path);
  const variants = [];
  for await (const file of storeFor(folder).list(folder, accept)) {
    const [, version = "", config] = file.name.split("/").reverse();
    if (names.VERSION.test(version)) variants.push({ config, version });
  }
  return variants;
}

function defaultConfig(dataDir: string, name: string): Promise<string | undefined> {
  return readJson(
    names.defaultConfigFile(dataDir, name),
    (json: { default_config_name?: string }) => json.default_config_name,
  );
}
