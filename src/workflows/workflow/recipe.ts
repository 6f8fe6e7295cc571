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
  /** The folder behind `assets`. */
  folder: string;
}

/** What the driver hands a job's workers, as the answer to `STATE`. */
export interface ComponentState {
  /** The artifacts' folders: by component, or without a workflow's file, by parameter. */
  inputs: Record<string, FileHandle>;
  /** Without a workflow's file, the other parameters. */
  params?: Record<string, unknown>;
  output: FileHandle;
  manualDir: string;
  journal: JournalEntries;
  /** Covers the files that the function has read so far, so that a resume notices a change. */
  read: string;
}

export const STATE = "the component's state";

export function jobQuestion(number: number): string {
  return `job ${number + 1} of the component`;
}
