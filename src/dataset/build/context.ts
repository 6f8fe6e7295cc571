// What the parts of one dataset's build share.

import type { Report } from "../../engine/driver/report.ts";
import type { Reporter } from "../../engine/driver/reporter.ts";
import type { DatasetInfo } from "../../outputs/tfds/metadata.ts";
import type { ProgramSettings } from "../../sources/user_program.ts";
import type { BuildTarget } from "./find.ts";
import type { BuildPaths } from "./paths.ts";
import type { DatasetProgram } from "./program.ts";

/** One dataset, or one config of it, that `build` made or found. */
export interface BuildResult extends DatasetInfo {
  /** The absolute path or URL of the folder that holds `dataset_info.json`. */
  readonly directory: string;
  /** Whether the dataset already existed, and was not built again. */
  readonly reused: boolean;
  /** What the steps did, unless it was reused. */
  readonly report?: Report;
}

/**
 * The options that control a build, mainly what to do if the dataset exists. See the `build`
 * options of the same names.
 */
export interface BuildPolicy {
  overwrite?: boolean;
  failIfExists?: boolean;
  downloadOnly?: boolean;
  updateMetadataOnly?: boolean;
  publishDir?: string;
  skipIfPublished?: boolean;
}

export interface Build extends Pick<BuildTarget, "code"> {
  program: DatasetProgram;
  policy: BuildPolicy;
  settings: ProgramSettings;
  dataDir: string;
  paths: BuildPaths;
  reporter: Reporter;
}
