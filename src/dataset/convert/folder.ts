// Finds the datasets below a folder, for a conversion of them all.

import { INFO_FILE } from "../../outputs/tfds/metadata.ts";
import { DEFAULT_CONFIG_FILE, VERSION } from "../../outputs/tfds/names.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { displayPath } from "../../platform/text.ts";
import { readIfPresent } from "../../storage/bytes.ts";
import { joinLocation, storeFor, toLocation } from "../../storage/location.ts";

/** A dataset's directory, and its output directory unless it is converted in place. */
export interface ConvertTarget {
  source: string;
  outDir?: string;
  /** Runs after the conversion. */
  finish?(): Promise<void>;
}

/**
 * Finds every config and version in one dataset's folder, or in a data directory. Each keeps its
 * relative path under `outDir`.
 */
export async function targetsBelow(
  given: string,
  kind: "dataset" | "dataDir",
  outDir: string | undefined,
): Promise<ConvertTarget[]> {
  const root = toLocation(given);
  const out = outDir && toLocation(outDir);
  // The number of path segments before [CONFIG/]VERSION/dataset_info.json.
  const depth = kind === "dataDir" ? 1 : 0;
  const accept = (path: string, found: string): boolean => {
    const parts = path.split("/");
    if (found === "file") return parts.at(-1) === INFO_FILE && VERSION.test(parts.at(-2) ?? "");
    const isDownloads = depth === 1 && path === "downloads";
    return !isDownloads && !parts.at(-1)!.startsWith(".") && parts.length <= depth + 2;
  };
  const targets: ConvertTarget[] = [];
  for await (const { name } of storeFor(root).list(root, accept)) {
    const parts = name.split("/").slice(0, -1);
    const source = joinLocation(root, ...parts);
    const config = [...parts.slice(0, depth), DEFAULT_CONFIG_FILE];
    targets.push(
      out
        ? {
          source,
          outDir: joinLocation(out, ...parts),
          finish: () => copyIfNew(joinLocation(root, ...config), joinLocation(out, ...config)),
        }
        : { source },
    );
  }
  if (targets.length > 0) return targets;
  const path = `${depth ? "NAME/" : ""}[CONFIG/]VERSION/${INFO_FILE}`;
  throw new ShardlineError(`No dataset is in ${displayPath(root)}: it holds no ${path}`);
}

async function copyIfNew(from: string, to: string): Promise<void> {
  const contents = await readIfPresent(from);
  if (contents) await storeFor(to).createIfAbsent(to, contents);
}
