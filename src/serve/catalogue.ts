import type { Dataset } from "../dataset/read/dataset.ts";
import { readJson } from "../outputs/tfds/json.ts";
import * as names from "../outputs/tfds/names.ts";
import { messageOf, ShardlineError } from "../platform/errors.ts";
import { joinLocation } from "../storage/location.ts";
import { type Contents, isInside, readContents, requireInside } from "./contents.ts";
import { among, type CatalogueEntry, homeOf, inDataDir, pathOf } from "./entries.ts";
import { hidePaths } from "./hide_paths.ts";

export interface ServedDataset {
  /** In full: `name[/config]:version`. */
  reference: string;
  /** `NAME[/CONFIG]/VERSION`. */
  path: string;
  dataset: Dataset;
}

/** The datasets that a server offers, as they are at the time of each call. */
export interface Catalogue {
  list(): Promise<{
    datasets: ServedDataset[];
    unreadable: { reference: string; error: string }[];
  }>;
  /** Takes `name[/config][:version]`, and never a path. It throws if the dataset is unreadable. */
  open(reference: string): Promise<ServedDataset | undefined>;
}

/** A catalogue that also knows where things are on the host. */
export interface DiskCatalogue extends Catalogue {
  /** Where the file at `NAME[/CONFIG]/VERSION/FILE` would be, if it is one that is served. */
  locate(path: string): Promise<string | undefined>;
  /** The names of the files that a dataset may have. */
  filesOf(served: ServedDataset): Iterable<string>;
  /** Returns an error's message with the host's paths removed. */
  explain(error: unknown): string;
}

/** Offers the `datasets` given, as names or directories, or else all in the data directory. */
export async function openCatalogue(
  options: { dataDir?: string | URL; datasets?: string[] },
): Promise<DiskCatalogue> {
  const dataDir = names.resolveDataDir(options.dataDir);
  const { datasets: given = [] } = options;
  const find = given.length > 0 ? await among(given, dataDir) : inDataDir(dataDir);
  const aliases = new Map([[dataDir, "DATA_DIR"]]);
  const opened = new Map<string, Contents>();

  async function contentsOf(entry: CatalogueEntry): Promise<Contents> {
    const { directory } = entry;
    aliases.set(directory, pathOf(entry));
    const contents = await readContents(directory, opened.get(directory));
    opened.set(directory, contents);
    return contents;
  }

  async function serve(entry: CatalogueEntry): Promise<ServedDataset> {
    const { dataset, files } = await contentsOf(entry);
    requireInside(entry.directory, files);
    return { reference: names.formatReference(entry), path: pathOf(entry), dataset };
  }

  function defaultConfigFile(entries: CatalogueEntry[]): string | undefined {
    const home = entries.map(homeOf).find(Boolean);
    if (!home || !isInside(home, names.DEFAULT_CONFIG_FILE)) return undefined;
    aliases.set(home, entries[0]!.name);
    return joinLocation(home, names.DEFAULT_CONFIG_FILE);
  }

  async function defaultConfig(entries: CatalogueEntry[]): Promise<string | undefined> {
    const configs = new Set(entries.map(({ config }) => config));
    if (given.length > 0 && configs.size === 1) return entries[0]!.config;
    const file = defaultConfigFile(entries);
    return file &&
      await readJson(file, (json: { default_config_name?: string }) => json.default_config_name);
  }

  const explain = (error: unknown): string =>
    error instanceof ShardlineError
      ? hidePaths(messageOf(error), aliases)
      : "Something unexpected went wrong in the server";

  return {
    explain,
    filesOf: ({ dataset }) => opened.get(dataset.directory)?.files ?? [],

    async list() {
      const { entries, failures } = await find();
      const datasets = [];
      for (const entry of entries.sort(inOrder)) {
        try {
          datasets.push(await serve(entry));
        } catch (error) {
          failures.push({ reference: names.formatReference(entry), error });
        }
      }
      const unreadable = failures.map(({ reference, error }) => ({
        reference,
        error: explain(error),
      }));
      return { datasets, unreadable };
    },

    async open(text) {
      const reference = names.parseReference(text);
      if (!reference) return undefined;
      const { entries } = await find(reference.name);
      const config = reference.config ?? await defaultConfig(entries);
      const entry = entries.filter((one) =>
        one.config === config && names.matchesVersion(one.version, reference.version)
      ).sort(inOrder).at(-1);
      return entry && serve(entry);
    },

    // Text from a client is only compared with names that the server found itself.
    async locate(path) {
      const [name = ""] = path.split("/");
      const { entries } = await find(name);
      if (path === `${name}/${names.DEFAULT_CONFIG_FILE}`) return defaultConfigFile(entries);
      const entry = entries.find((one) => path.startsWith(`${pathOf(one)}/`));
      if (!entry) return undefined;
      const file = path.slice(pathOf(entry).length + 1);
      const served = (await contentsOf(entry)).files.has(file) && isInside(entry.directory, file);
      return served ? joinLocation(entry.directory, file) : undefined;
    },
  };
}

function inOrder(a: CatalogueEntry, b: CatalogueEntry): number {
  const [first, second] = [a, b].map(({ name, config = "" }) => `${name}/${config}`);
  return first === second ? names.compareVersions(a.version, b.version) : first! < second! ? -1 : 1;
}
