// Finds the directories of the served datasets. It opens only the datasets that the user named.

import { dirname, sep } from "node:path";
import { openDataset } from "../dataset/read/dataset.ts";
import { INFO_FILE } from "../outputs/tfds/metadata.ts";
import * as names from "../outputs/tfds/names.ts";
import { ShardlineError, UsageError } from "../platform/errors.ts";
import { displayPath, quote } from "../platform/text.ts";
import { stat } from "../storage/bytes.ts";
import { namesInFolder } from "../storage/local/names.ts";
import { realLocation } from "../storage/local/paths.ts";
import { isRemote, joinLocation, toLocation } from "../storage/location.ts";

/** One version of a dataset, which may turn out to be unreadable. */
export interface CatalogueEntry extends names.Reference {
  version: string;
  directory: string;
}

export interface FoundDataset {
  entries: CatalogueEntry[];
  /** The folders that could not be listed. */
  failures: { reference: string; error: unknown }[];
}

/** Finds the versions of one name, or of all. */
export type Finder = (name?: string) => Promise<FoundDataset>;

/** `NAME[/CONFIG]/VERSION`. */
export function pathOf({ name, config, version }: CatalogueEntry): string {
  return [name, config, version].filter(Boolean).join("/");
}

/** The folder of all of a dataset's configs, unless the dataset was moved out of it. */
export function homeOf(entry: CatalogueEntry): string | undefined {
  const laidOut = entry.config &&
    entry.directory.replaceAll(sep, "/").endsWith(`/${pathOf(entry)}`);
  return laidOut ? dirname(dirname(entry.directory)) : undefined;
}

/** Finds datasets in a data directory. It lists the disk on each call, down to version folders. */
export function inDataDir(dataDir: string): Finder {
  requireLocal(dataDir);
  return async (wanted) => {
    const found: FoundDataset = { entries: [], failures: [] };
    const search = async (reference: names.Reference): Promise<void> => {
      const folder = names.versionsFolder(dataDir, reference);
      try {
        for (const child of namesInFolder(folder).folders) {
          const directory = joinLocation(folder, child);
          if (names.VERSION.test(child) && await holdsDataset(directory)) {
            found.entries.push({ ...reference, version: child, directory });
          } else if (!reference.config && names.CONFIG_NAME.test(child)) {
            await search({ ...reference, config: child });
          }
        }
      } catch (error) {
        found.failures.push({ reference: names.formatReference(reference), error });
      }
    };
    for (const name of wanted === undefined ? namesInFolder(dataDir).folders : [wanted]) {
      if (name !== "downloads" && names.parseReference(name)?.name === name) await search({ name });
    }
    return found;
  };
}

/** A folder that cannot be accessed counts as a dataset, so that opening it reports the reason. */
function holdsDataset(directory: string): Promise<boolean> {
  return stat(joinLocation(directory, INFO_FILE)).then(Boolean, () => true);
}

/**
 * Finds datasets among those given. Each name or directory is resolved to one version, at startup.
 */
export async function among(given: readonly string[], dataDir: string): Promise<Finder> {
  const chosen = new Map<string, CatalogueEntry>();
  for (const text of given) {
    requireLocal(names.parseReference(text) ? dataDir : toLocation(text));
    const { name, config, version, directory } = await openDataset(text, { dataDir });
    const reference = names.formatReference({ name, config, version });
    if (names.parseReference(reference)?.name !== name || !names.VERSION.test(version)) {
      throw new ShardlineError(
        `Cannot serve ${displayPath(directory)}: its ${INFO_FILE} calls it ${quote(reference)}, ` +
          `which is not name[/config]:version`,
      );
    }
    const other = chosen.get(reference)?.directory ?? directory;
    if (realLocation(other) !== realLocation(directory)) {
      throw new UsageError(
        `Cannot serve both ${displayPath(other)} and ${displayPath(directory)}: ` +
          `each is ${reference}. Leave one out, or start a second server`,
      );
    }
    chosen.set(reference, { name, config: config || undefined, version, directory });
  }
  return (wanted) =>
    Promise.resolve({
      entries: [...chosen.values()].filter(({ name }) => name === (wanted ?? name)),
      failures: [],
    });
}

function requireLocal(location: string): void {
  if (!isRemote(location)) return;
  throw new UsageError(
    `Cannot serve ${quote(displayPath(location))}: only local folders can be served`,
  );
}
