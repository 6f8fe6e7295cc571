// The files of a fitted transform.

import type { FeatureSpec } from "../../features/spec.ts";
import { readVersioned } from "../workflow/artifact.ts";
import { ExamplesArtifact } from "../workflow/examples.ts";
import type { FittedValues } from "./analysers.ts";

export const TRANSFORM_FILE = "transform.json";
export const CHECKS_FILE = "checks.json";

export interface SavedTransform {
  formatVersion: 1;
  /** All features of the examples that it was fitted on. */
  inputs: Record<string, FeatureSpec>;
  config?: unknown;
  /** In the form that `outlineOf` returns. */
  steps: { step: string; of: number[]; fitted?: FittedValues }[];
  /** Each with the number of its step. */
  outputs: { name: string; step: number; feature: FeatureSpec }[];
}

/** Sample training examples with their outputs, used to detect that the function was edited. */
export interface SavedChecks {
  formatVersion: 1;
  /** Both as JSON text, which keeps the digits of large integers. */
  checks: { input: string; output: string }[];
}

/** What `transform` makes: the transformed examples, and the fitted transform. */
export class TransformArtifact extends ExamplesArtifact {
  /** For each output, what the last analyser that feeds it has learnt. */
  async fitted(): Promise<Record<string, FittedValues>> {
    const { steps, outputs } = await readVersioned<SavedTransform>(
      this.folder.join(TRANSFORM_FILE),
    );
    const lastOf = (step: number | undefined): FittedValues | undefined =>
      step === undefined ? undefined : steps[step]!.fitted ?? lastOf(steps[step]!.of[0]);
    return Object.fromEntries(
      outputs.map(({ name, step }) => [name, lastOf(step)]).filter(([, fitted]) => fitted),
    );
  }
}
