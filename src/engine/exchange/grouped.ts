// The exchange behind `groupByKey`, `coGroupByKey` and `join`.

import { Group, type GroupAddress } from "../../data/group.ts";
import { type Key, toKey } from "../../data/key.ts";
import { MiB } from "../../platform/text.ts";
import type { InletWork, Outlet, Step } from "../graph/step.ts";
import { failureOf } from "../steps/failure.ts";
import { pull } from "../steps/feed.ts";
import type { Inlet, StoredOutput } from "./exchange.ts";
import {
  cutRanges,
  KeyedRecords,
  locateKey,
  rangeOfPrefix,
  type RangePiece,
} from "./keyed_reader.ts";
import { KeyedWriter, toPair } from "./keyed_writer.ts";
import type { Run } from "./shuffle/run.ts";
import { serialisationFailure } from "./spooled.ts";

/**
 * A group larger than `MAX_GROUP_BYTES` stays on disk. Each value counts as its encoded size plus
 * `VALUE_OVERHEAD`, for its slot in memory.
 */
const [MAX_GROUP_BYTES, VALUE_OVERHEAD] = [MiB, 16];

/** Turns a key's groups, one for each parent, into elements. */
export type Deliver = (
  key: Key,
  groups: Group<unknown>[],
  emit: (element: unknown) => void | Promise<void>,
) => void | Promise<void>;

export function grouped(parents: readonly Step[], deliver: Deliver): InletWork {
  const outlet: Outlet<Run[]> = {
    parents,
    sorts: true,
    open(context) {
      const writer = new KeyedWriter(context);
      return {
        emit(element, input, position) {
          let key: Key | undefined;
          try {
            const pair = toPair(element);
            return writer.add(key = toKey(pair[0]), pair[1], input, position);
          } catch (error) {
            const origin = { input, position };
            return context.reject(
              key === undefined
                ? failureOf(context.step, error, origin)
                : serialisationFailure(context.last, error, origin),
            );
          }
        },
        close: () => writer.close(),
      };
    },
  };
  return { outlet, inlet: groupInlet(deliver) };
}

/** The values that one parent has for the current key. */
interface Side {
  values: unknown[];
  length: number;
  weight: number;
  /** The encoded key. Set once the values are too large to keep in memory. */
  key?: Uint8Array;
}

function groupInlet(deliver: Deliver): Inlet<Run, RangePiece> {
  return {
    cheap: true,
    cut: cutRanges,
    locate: locateKey,
    async read({ range, expected }, context, emit) {
      const { groups: store, outlet: shuffle } = context;
      let [key, prefix, sides] = [0 as Key, 0, [] as Side[]];
      const emitHere = (element: unknown): void | Promise<void> => emit(element, 0, prefix);
      const toGroup = ({ values, length, key }: Side, input: number): Group<unknown> =>
        new Group(key ? { store, address: { shuffle, input, prefix, key, length } } : { values });
      const finishKey = (): void | Promise<void> =>
        sides.length > 0 ? deliver(key, sides.map(toGroup), emitHere) : undefined;

      await KeyedRecords.read(context, range, async (records) => {
        while (records.next()) {
          if (records.startsKey) {
            const busy = finishKey();
            if (busy) await busy;
            key = records.key();
            prefix = records.prefix;
            sides = context.written.map(() => ({ values: [], length: 0, weight: 0 }));
          }
          const side = sides[records.side]!;
          side.length++;
          side.weight += records.valueBytes + VALUE_OVERHEAD;
          if (side.weight <= MAX_GROUP_BYTES) side.values.push(records.value());
          else if (!side.key) [side.key, side.values] = [records.keyBytes(), []];
          context.progress(Math.min(1, records.count / expected));
        }
      });
      await finishKey();
    },
  };
}

/** Streams a group that stayed on disk. */
export async function* readGroup(
  { input, prefix, key }: GroupAddress,
  stored: StoredOutput<Run>,
): AsyncGenerator<unknown[]> {
  const own = { ...stored, written: [stored.written[input]!] };
  const batches = pull<unknown[]>((emit) =>
    KeyedRecords.read(own, rangeOfPrefix(prefix), async (records) => {
      let [values, weight] = [[] as unknown[], 0];
      while (records.next()) {
        if (!records.keyEquals(key, 0, key.length)) continue;
        values.push(records.value());
        if ((weight += records.valueBytes + VALUE_OVERHEAD) < MAX_GROUP_BYTES / 16) continue;
        await emit(values, 0, 0);
        [values, weight] = [[], 0];
      }
      await emit(values, 0, 0);
    })
  );
  for await (const { value } of batches) yield value;
}
