import { toJson } from "../../data/json.ts";
import { freeze } from "../../data/plain.ts";
import { Collection } from "../../engine/graph/collection.ts";
import { SideInput } from "../../engine/graph/step.ts";
import type { PlanContext } from "../../engine/job/stage.ts";
import type { Flow } from "../../engine/plan/flow.ts";
import { StepFailure } from "../../engine/steps/failure.ts";
import { inAscii } from "../../outputs/tfds/json.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { describeValue, quote } from "../../platform/text.ts";

/** What goes into `metadata.json`, which TFDS shows as `info.metadata`. */
export interface Metadata {
  /**
   * Adds an entry: a value, or a side input such as `words.asList()`, which the build computes.
   * Call it in `splits` itself.
   */
  set(name: string, value: unknown): void;
}

/** Each entry as JSON text, or as the side input that will compute it. */
export type MetadataEntries = Map<string, string | SideInput<unknown>>;

function entryToJson(name: string, value: unknown): string {
  try {
    return toJson(value);
  } catch (error) {
    if (!(error instanceof ShardlineError)) throw error;
    throw new ShardlineError(`Cannot write the metadata ${quote(name)}: ${error.message}`);
  }
}

/**
 * Calls `describe` with a `Metadata` object. Setting an entry after `describe` has returned throws.
 */
export async function collectMetadata<T>(
  describe: (metadata: Metadata) => Promise<T>,
): Promise<[T, MetadataEntries]> {
  const entries: MetadataEntries = new Map();
  let open = true;
  const set = (name: string, value: unknown): void => {
    if (typeof name !== "string") {
      throw new ShardlineError(`metadata.set needs a name, but got ${describeValue(name)}`);
    }
    const refusal = !open
      ? "a step runs on a worker, where it would be lost. " +
        "Compute it from a collection in splits, as in metadata.set(name, count.asSingleton())"
      : entries.has(name)
      ? "it is set already"
      : value instanceof Collection && "add asSingleton(), asList() or asMap() to the collection";
    if (refusal) throw new ShardlineError(`Cannot set the metadata ${quote(name)}: ${refusal}`);
    if (value instanceof SideInput) entries.set(name, value);
    // Freeze the value, because a step that mutated it would change only its worker's copy.
    else entries.set(name, entryToJson(name, freeze(value, "metadata")));
  };
  try {
    return [await describe(Object.freeze({ set })), entries];
  } finally {
    open = false;
  }
}

/** The text of `metadata.json`, if there are entries. */
export async function formatMetadata(
  entries: MetadataEntries,
  flow: Flow,
  job: PlanContext,
): Promise<string | undefined> {
  const valueOf = (side: SideInput<unknown>, name: string): Promise<unknown> =>
    flow.sideValue(side, job).catch(async (error: unknown) => {
      if (!(error instanceof StepFailure)) throw error;
      throw error.explain(await flow.describe(error.origin, job), `metadata ${quote(name)}`);
    });
  const members = [];
  for (const [name, entry] of entries) {
    const json = typeof entry === "string" ? entry : entryToJson(name, await valueOf(entry, name));
    members.push(`${JSON.stringify(name)}: ${json}`);
  }
  return members.length > 0 ? inAscii(`{${members.join(", ")}}`) : undefined;
}
