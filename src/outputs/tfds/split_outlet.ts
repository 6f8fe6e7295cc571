import type { OutletContext, OutletWriter } from "../../engine/exchange/exchange.ts";
import type { Origin } from "../../engine/exchange/shuffle/entry.ts";
import type { Run } from "../../engine/exchange/shuffle/run.ts";
import { Sorter } from "../../engine/exchange/shuffle/sorter.ts";
import { type Outlet, SideInput, type Step } from "../../engine/graph/step.ts";
import { outletFailure } from "../../engine/steps/failure.ts";
import { Encoder, MAX_EXAMPLE_BYTES } from "../../features/encoder.ts";
import { FeatureError } from "../../features/leaf.ts";
import type { DictSpec } from "../../features/spec.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { describeValue, quote } from "../../platform/text.ts";
import { hashedForm, orderedForm } from "./example_key.ts";

export interface SplitOutlet extends Outlet<Run[]> {
  readonly name: string;
}

export function describeSplit(name: string): string {
  return `split ${quote(name)}`;
}

export function describeKey(key: unknown): string {
  return quote(key instanceof Uint8Array ? new TextDecoder().decode(key) : String(key));
}

const encoders = new WeakMap<DictSpec, Encoder>();

/** Features that the data decides, with what was guessed on the way. */
export interface Inference {
  features: DictSpec;
  notes: string[];
}

export interface SplitOptions {
  features: DictSpec | SideInput<Inference>;
  /** Sorts by the keys themselves. */
  disableShuffling: boolean | undefined;
  limit: number | undefined;
}

/** Encodes a split's examples, and sorts them into runs by the hashes of their keys. */
export function splitOutlet(
  name: string,
  last: Step,
  { features, disableShuffling, limit }: SplitOptions,
): SplitOutlet {
  return {
    name,
    parents: [last],
    label: { name: "encode", site: last.site },
    within: describeSplit(name),
    sorts: true,
    limit,
    sideInputs: features instanceof SideInput ? { inference: features } : undefined,
    open(context) {
      const spec = (context.sideInputs?.inference as Inference)?.features ?? features;
      if (!encoders.has(spec)) encoders.set(spec, new Encoder(spec));
      return exampleWriter(disableShuffling ? undefined : name, last, encoders.get(spec)!, context);
    },
  };
}

function exampleWriter(
  salt: string | undefined,
  last: Step,
  encoder: Encoder,
  { target, bufferBytes, reject }: OutletContext,
): OutletWriter<Run[]> {
  const sorter = new Sorter(target, { salt, bufferBytes, recordLimit: MAX_EXAMPLE_BYTES });
  const formOf = salt === undefined ? orderedForm : hashedForm;

  function rejectExample(error: unknown, key: unknown, origin: Origin): Promise<void> {
    sorter.cancel();
    const example = key === undefined ? "an example" : `example ${describeKey(key)}`;
    const subject = error instanceof FeatureError ? error.subject(example) : example;
    return reject(outletFailure(last, `encode ${subject}`, error, origin));
  }

  function finish(key: unknown, input: number, position: number): Promise<void> | undefined {
    try {
      encoder.write(sorter.out);
      return sorter.end();
    } catch (error) {
      return rejectExample(error, key, { input, position });
    }
  }

  // Closures in `emit` would cost an allocation for every example.
  function finishAfter(loading: Promise<void>, key: unknown, origin: Origin): Promise<void> {
    return loading.then(
      () => finish(key, origin.input, origin.position),
      (error) => rejectExample(error, key, origin),
    );
  }

  return {
    emit(pair, input, position) {
      let key: unknown;
      let loading: Promise<void> | undefined;
      try {
        if (!Array.isArray(pair) || pair.length !== 2) {
          throw new ShardlineError(
            `expected a pair [key, example], but found ${describeValue(pair)}`,
          );
        }
        sorter.begin(formOf(pair[0]), input, position);
        key = pair[0];
        loading = encoder.take(pair[1]);
      } catch (error) {
        return rejectExample(error, key, { input, position });
      }
      return loading
        ? finishAfter(loading, key, { input, position })
        : finish(key, input, position);
    },
    close: () => sorter.close(),
  };
}
