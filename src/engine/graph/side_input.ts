import { describeKey, type Key, KeyMap, toKey } from "../../data/key.ts";
import { freeze, isPlainObject } from "../../data/plain.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { describeValue, plural, quote } from "../../platform/text.ts";
import { toPair } from "../exchange/keyed_writer.ts";
import { readSpools, sizeOf } from "../exchange/spool.ts";
import { spoolOutlet } from "../exchange/spooled.ts";
import { failureOf } from "../steps/failure.ts";
import { label } from "./label.ts";
import { SideInput, type Step } from "./step.ts";

/** Creates a collector for a collection of `count` elements. */
type Gather<T> = (count: number) => { add(element: unknown): void; value(): T };

function sideInput<T>(name: string, parent: Step, gather: Gather<T>): SideInput<T> {
  const step = label(name);
  return new SideInput(spoolOutlet(parent, step), async (stored) => {
    const spools = stored.written[0]!;
    let gathering: ReturnType<Gather<T>>;
    try {
      gathering = gather(sizeOf(spools.flatMap(({ blocks }) => blocks)).count);
    } catch (error) {
      throw failureOf(step, error);
    }
    await readSpools(spools, stored, (element, input, position) => {
      try {
        gathering.add(element);
      } catch (error) {
        throw failureOf(step, error, { input, position });
      }
    });
    return freeze(gathering.value(), "a side input");
  });
}

/** The values of side inputs, by the same names. */
export type SideValues<S> = {
  readonly [Name in keyof S]: S[Name] extends SideInput<infer T> ? T : never;
};

export function checkSideInputs(sideInputs: unknown): void {
  const entries = isPlainObject(sideInputs) ? Object.entries(sideInputs) : undefined;
  const invalid = entries?.find(([, side]) => !(side instanceof SideInput));
  if (entries && !invalid) return;
  throw new ShardlineError(
    "sideInputs is an object of what asSingleton(), asList() and asMap() return, but " +
      (invalid
        ? `${quote(invalid[0])} is ${describeValue(invalid[1])}`
        : `is ${describeValue(sideInputs)}`),
  );
}

export function asList<T>(parent: Step, name = "asList"): SideInput<T[]> {
  return sideInput(name, parent, () => {
    const list: T[] = [];
    return { add: (element) => list.push(element as T), value: () => list };
  });
}

export function asSingleton<T>(parent: Step): SideInput<T> {
  return sideInput("asSingleton", parent, (count) => {
    if (count !== 1) {
      throw new ShardlineError(
        `asSingleton needs one element, but got ${plural(count, "element")}`,
      );
    }
    let only: T;
    return { add: (element) => only = element as T, value: () => only };
  });
}

export function asMap<K extends Key, V>(parent: Step): SideInput<Map<K, V>> {
  return sideInput("asMap", parent, () => {
    const map = new KeyMap<K, V>();
    return {
      add(element) {
        const [given, value] = toPair(element);
        const key = toKey(given) as K;
        if (!map.has(key)) return map.insert(key, value as V);
        throw new ShardlineError(
          `the key ${describeKey(key)} occurs twice. Use combinePerKey or distinct first`,
        );
      },
      value: () => map,
    };
  });
}
