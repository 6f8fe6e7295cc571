import type { ConvertSettings } from "../dataset/convert/convert.ts";
import type { Host } from "../engine/driver/runners.ts";
import { checkFileFormat, type FileFormat } from "../formats/file_formats.ts";
import { checkChoice, checkOption, checkOptionNames } from "../platform/options.ts";
import { toLocation } from "../storage/location.ts";
import { type JobOptions, parseJobOptions } from "./job_options.ts";

/** Options of `convertFormat`. Each is the command's flag of the same name. */
export interface ConvertOptions
  extends Pick<JobOptions, "dataDir" | "workers" | "quiet" | "signal"> {
  outFileFormat: FileFormat;
  /** The new dataset's own directory. By default the format is added to the dataset in place. */
  outDir?: string | URL;
  /**
   * Converts even if that was done before. The old files are kept until the new ones are complete.
   */
  overwrite?: boolean;
}

const NAMES = ["outFileFormat", "outDir", "overwrite", "dataDir", "workers", "quiet", "signal"];

export function parseConvertOptions(options: ConvertOptions, host: Host): ConvertSettings {
  checkOptionNames("convertFormat", options, NAMES);
  const { outFileFormat, outDir, overwrite = false } = options;
  checkChoice("overwrite", overwrite, [true, false]);
  checkFileFormat("outFileFormat", outFileFormat);
  checkOption(
    "outDir",
    outDir,
    "a path or a URL",
    (given) => given instanceof URL || (typeof given === "string" && given !== ""),
  );
  const { dataDir, settings } = parseJobOptions(options, host);
  return {
    outFileFormat,
    outDir: outDir && toLocation(outDir),
    overwrite,
    dataDir,
    settings: settings(),
  };
}
