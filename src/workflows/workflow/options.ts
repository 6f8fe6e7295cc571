// Where components run: the workflow's options, the command's, and each component's own.

import { isPlainObject } from "../../data/plain.ts";
import { foldBeamOptions, runnerNamedBy } from "../../options/beam_options.ts";
import { COORDINATOR_OPTIONS } from "../../options/cluster_options.ts";
import { isForOtherEngine } from "../../options/external_engine_options.ts";
import { JOB_OPTIONS, type JobOptions } from "../../options/job_options.ts";
import { checkOptionNames } from "../../platform/options.ts";

/** The options of `run` that a workflow or a component can set. */
export type ComponentOptions = Omit<JobOptions, "signal">;

/** Those options, or the arguments of a Beam command, as in `["--runner=FlinkRunner"]`. */
export type GivenOptions = ComponentOptions | readonly string[];

export function toComponentOptions(owner: string, given: GivenOptions): ComponentOptions {
  const options = Array.isArray(given)
    ? { beamPipelineOptions: [...given] }
    : given as ComponentOptions;
  checkOptionNames(owner, options, JOB_OPTIONS.filter((name) => name !== "signal"));
  // Called only to validate the Beam options.
  runnerNamedBy(options);
  return { ...options };
}

function isForOtherRunner(option: string, value: unknown, runner: string): boolean {
  const isCoordinators = (COORDINATOR_OPTIONS as readonly string[]).includes(option) ||
    (option === "workers" && value === 0);
  return isCoordinators ? runner !== "cluster" : isForOtherEngine(option, runner);
}

function mergeValues(option: string, earlier: unknown, later: unknown): unknown {
  if (isPlainObject(earlier) && isPlainObject(later)) return { ...earlier, ...later };
  if (option !== "beamPipelineOptions" || earlier === undefined) return later;
  const nameOf = (word: string): string => word.split("=", 1)[0]!;
  const names = new Set((later as string[]).map(nameOf));
  return [
    ...(earlier as string[]).filter((word) => !names.has(nameOf(word))),
    ...later as string[],
  ];
}

/**
 * Merges layers of options, where later layers override earlier ones. If a layer changes the
 * runner, earlier options that were specific to another runner are dropped.
 */
export function mergeOptions(
  layers: readonly ComponentOptions[],
  warn: (message: string) => void,
): ComponentOptions {
  const named = layers.map(runnerNamedBy);
  const runner = named.findLast(Boolean) ?? "local";
  const merged: Record<string, unknown> = { runner };
  for (const [i, layer] of layers.entries()) {
    const own = named.slice(0, i + 1).findLast(Boolean) ?? runner;
    const folded = foldBeamOptions(
      { ...layer, runner: layer.runner ?? own },
      own === runner ? warn : () => {},
    );
    for (const [option, value] of Object.entries(folded)) {
      const isStale = own !== runner &&
        (option === "beamPipelineOptions" || isForOtherRunner(option, value, runner));
      if (value === undefined || option === "runner" || isStale) continue;
      merged[option] = mergeValues(option, merged[option], value);
    }
  }
  return merged;
}
