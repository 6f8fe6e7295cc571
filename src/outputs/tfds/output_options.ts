import type { FileFormat } from "../../formats/file_formats.ts";
import type { Sharding } from "./sharding.ts";

/** The options that decide a dataset's bytes. They are JSON, and part of the fingerprint. */
export interface OutputOptions extends Sharding {
  fileFormat?: FileFormat;
  ignoreDuplicates?: boolean;
  /** Makes the build a trial. */
  maxExamplesPerSplit?: number;
}
