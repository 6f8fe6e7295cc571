// What the driver tells workers about one job of a component.

import type { FileHandle } from "../../storage/file_handle.ts";
import type { JournalEntries } from "./journal.ts";

/** One job of one component, as JSON. */
export interface ComponentRecipe {
  component: string;
  kind: string;
  job: number;
  /** The workflow's file. Absent if the kind is one of ours and the parameters are plain data. */
  path?: string;
  /** The folder that `assets` refers to. */
  folder: string;
}

/** What the driver hands a job's workers, as the answer to `STATE`. */
export interface ComponentState {
  /**
   * The input artifacts' folders, keyed by component name, or by parameter name if the recipe has
   * no `path`.
   */
  inputs: Record<string, FileHandle>;
  /** The other parameters. Set only if the recipe has no `path`. */
  params?: Record<string, unknown>;
  output: FileHandle;
  manualDir: string;
  journal: JournalEntries;
  /** A digest of the files that the function has read so far, so that resuming detects a change. */
  read: string;
}

export const STATE = "the component's state";

export function jobQuestion(number: number): string {
  return `job ${number + 1} of the component`;
}
