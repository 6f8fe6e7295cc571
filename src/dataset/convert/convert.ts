import type { JobSettings } from "../../engine/driver/execute.ts";
import { Reporter } from "../../engine/driver/reporter.ts";
import type { FileFormat } from "../../formats/file_formats.ts";
import { whileLocked } from "../../outputs/publisher.ts";
import { type DatasetInfo, INFO_FILE, requireInfo } from "../../outputs/tfds/metadata.ts";
import { formatReference } from "../../outputs/tfds/names.ts";
import { UsageError } from "../../platform/errors.ts";
import { displayPath, formatSeconds } from "../../platform/text.ts";
import { remove, stat } from "../../storage/bytes.ts";
import { besideFolder, isWithin } from "../../storage/folders.ts";
import { realLocation } from "../../storage/local/paths.ts";
import { checkWritable, isOnServer, joinLocation } from "../../storage/location.ts";
import type { BuildPaths } from "../build/paths.ts";
import { formatSplits } from "../read/describe.ts";
import { locateDataset } from "../read/locate.ts";
import { addFormat, copyInFormat, hasFormat } from "./publish_format.ts";
import type { ShardConversion } from "./shards.ts";

/** The dataset in its new format. */
export interface ConvertResult extends DatasetInfo {
  /** The absolute path or URL of the folder that holds `dataset_info.json`. */
  readonly directory: string;
  /** Whether the dataset already existed in that format. */
  readonly reused: boolean;
}

/** The options of `convertFormat`, checked. */
export interface ConvertSettings {
  outFileFormat: FileFormat;
  outDir: string | undefined;
  overwrite: boolean;
  dataDir: string;
  settings: JobSettings;
}

export async function convertDataset(
  dataset: string | URL,
  { outFileFormat, outDir, overwrite, dataDir, settings }: ConvertSettings,
): Promise<ConvertResult> {
  const started = performance.now();
  const source = await locateDataset(dataset, dataDir);
  const directory = outDir ?? source;
  checkWritable(directory);
  if (isOnServer(source)) {
    throw new UsageError(`Cannot convert ${displayPath(source)}: copy it to a local folder first`);
  }
  const inPlace = isSameFolder(source, directory);
  const paths = pathsBeside(inPlace ? source : directory);
  const reporter = new Reporter(settings.quiet);
  try {
    const conversion = {
      source,
      outFileFormat,
      paths,
      overwrite,
      settings,
      reporter,
    };
    const reused = !await convertLocked(conversion, inPlace);
    const info = await requireInfo(directory, outFileFormat);
    const name = formatReference(info);
    const seconds = formatSeconds((performance.now() - started) / 1000);
    reporter.log([
      reused
        ? `${name} has ${outFileFormat} shards already`
        : `Converted ${name} to ${outFileFormat} in ${seconds}`,
      ...formatSplits(info.splits),
      `It is in ${directory}`,
    ].join("\n"));
    return { ...info, directory, reused };
  } finally {
    reporter.close();
  }
}

/** Returns false if there was nothing to convert. */
async function convertLocked(conversion: ShardConversion, inPlace: boolean): Promise<boolean> {
  const { paths, reporter, settings: { signal } } = conversion;
  // This check needs no lock, so it works in a read-only directory. A leftover work folder means
  // that an earlier run did not clean up, which needs the lock.
  if (inPlace && await hasFormat(conversion) && !await stat(paths.work)) return false;
  const activity = `writing ${displayPath(paths.directory)}`;
  return whileLocked(paths.lock, { activity, reporter, signal }, async (confirm) => {
    const converted = await (inPlace ? addFormat : copyInFormat)(conversion, confirm);
    await remove(paths.work);
    return converted;
  });
}

/** Whether two folders are the same. Throws if one is inside the other. */
function isSameFolder(source: string, target: string): boolean {
  const [from, to] = [realLocation(source), realLocation(target)];
  const [holds, isHeld] = [isWithin(from, to), isWithin(to, from)];
  if (holds === isHeld) return holds;
  throw new UsageError(
    `Cannot convert ${displayPath(source)} into ${
      displayPath(target)
    }, because one is inside the other`,
  );
}

/** Uses the same lock as a build of that directory. */
function pathsBeside(given: string): BuildPaths {
  const directory = realLocation(given);
  const work = besideFolder(directory, "convert");
  return {
    directory,
    lock: besideFolder(given, "lock"),
    work,
    staging: joinLocation(work, "staging"),
    replaced: joinLocation(work, "replaced"),
    seal: INFO_FILE,
  };
}
