import { describeKey, type Key, KeyMap, toKey } from "../../data/key.ts";
import { freeze, isPlainObject } from "../../data/plain.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { describeValue, plural, quote } from "../../platform/text.ts";
import type { Outlet, StoredOutput } from "../exchange/exchange.ts";
import { toPair } from "../exchange/keyed_writer.ts";
import { readSpools, sizeOf, type Spool } from "../exchange/spool.ts";
import { spoolOutlet } from "../exchange/spooled.ts";
import { failureOf } from "../steps/failure.ts";
import { label, type Step } from "./step.ts";

/** Gathers the elements of a collection that has `count` of them. */
type Gather<T> = (count: number) => { add(element: unknown): void; value(): T };

export let outletOf: (side: SideInput<unknown>) => Outlet;

/** Reads a side input's value from what its outlet wrote. */
export let loadSideInput: <T>(side: SideInput<T>, stored: StoredOutput<Spool>) => Promise<T>;

/** A whole collection as one value, for the steps of another. Each worker holds it in memory. */
export class SideInput<out T> {
  readonly #outlet: Outlet<Spool>;
  readonly #gather: Gather<T>;

  static {
    outletOf = (side) => side.#outlet;
    loadSideInput = (side, stored) => side.#load(stored);
  }

  /** Side inputs come from `asSingleton`, `asList` and `asMap`. */
  constructor(name: string, parent: Step, gather: Gather<T>) {
    this.#outlet = spoolOutlet(parent, label(name));
    this.#gather = gather;
  }

  async #load(stored: StoredOutput<Spool>): Promise<T> {
    const step = this.#outlet.label!;
    const spools = stored.written[0]!;
    let gathering: ReturnType<Gather<T>>;
    try {
      gathering = this.#gather(sizeOf(spools.flatMap(({ blocks }) => blocks)).count);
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
  }
}

/** Side inputs by name. */
export type SideInputs = Readonly<Record<string, SideInput<unknown>>>;

/** The values of side inputs, by the same names. */
export type SideValues<S> = {
  readonly [Name in keyof S]: S[Name] extends SideInput<infer T> ? T : never;
};

export function checkSideInputs(sideInputs: unknown): void {
  const entries = isPlainObject(sideInputs) ? Object.entries(sideInputs) : undefined;
  const stray = entries?.find(([, side]) => !(side instanceof SideInput));
  if (entries && !stray) return;
  throw new ShardlineError(
    "sideInputs is an object of what asSingleton(), asList() and asMap() return, but " +
      (stray
        ? `${quote(stray[0])} is ${describeValue(stray[1])}`
        : `is ${describeValue(sideInputs)}`),
  );
}

export function asList<T>(parent: Step, name = "asList"): SideInput<T[]> {
  return new SideInput(name, parent, () => {
    const list: T[] = [];
    return { add: (element) => list.push(element as T), value: () => list };
  });
}

export function asSingleton<T>(parent: Step): SideInput<T> {
  return new SideInput("asSingleton", parent, (count) => {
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
  return new SideInput("asMap", parent, () => {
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
