// The exchanges for `distinct` and `reshuffle`. Both keep elements and their origins unchanged.

import { type Key, toKey } from "../../data/key.ts";
import { KeyIndex } from "../../data/key_index.ts";
import { MiB } from "../../platform/text.ts";
import type { InletWork, Outlet, Step } from "../graph/step.ts";
import { failureOf } from "../steps/failure.ts";
import type { Inlet } from "./exchange.ts";
import { cutRanges, KeyedRecords, type RangePiece } from "./keyed_reader.ts";
import { KeyedWriter } from "./keyed_writer.ts";
import type { Run } from "./shuffle/run.ts";
import { serialisationFailure } from "./spooled.ts";

/** A task clears its set of seen keys at about this size, regardless of the memory budget. */
const SEEN_BYTES = 32 * MiB;

const firstOfEachKey: Inlet<Run, RangePiece> = {
  cheap: true,
  cut: cutRanges,
  read: ({ range, expected }, context, emit) =>
    KeyedRecords.read(context, range, async (records) => {
      while (records.next()) {
        context.progress(Math.min(1, records.count / expected));
        const busy = records.startsKey && emit(records.value(), records.input, records.position);
        if (busy) await busy;
      }
    }),
};

export function distinct(parent: Step, keyOf: (element: never) => unknown): InletWork {
  const outlet: Outlet<Run[]> = {
    parents: [parent],
    sorts: true,
    open(context) {
      const writer = new KeyedWriter(context);
      let seen = new KeyIndex();
      return {
        emit(element, input, position) {
          if (seen.bytes > SEEN_BYTES) seen = new KeyIndex();
          const known = seen.size;
          let key: Key;
          try {
            if (seen.add(key = toKey(keyOf(element as never))) < known) return;
          } catch (thrown) {
            return context.reject(failureOf(context.step, thrown, { input, position }));
          }
          try {
            return writer.add(key, element, input, position);
          } catch (error) {
            // Forget the seen keys, so that a later element with this key can replace the failed
            // one.
            seen = new KeyIndex();
            return context.reject(serialisationFailure(context.last, error, { input, position }));
          }
        },
        close: () => writer.close(),
      };
    },
  };
  return { outlet, inlet: firstOfEachKey };
}

export function reshuffled(parent: Step): InletWork {
  const outlet: Outlet<Run[]> = {
    parents: [parent],
    sorts: true,
    open(context) {
      const writer = new KeyedWriter(context, "reshuffle");
      let index = 0;
      return {
        emit(element, input, position) {
          try {
            return writer.add([context.part, index++], element, input, position);
          } catch (error) {
            return context.reject(serialisationFailure(context.last, error, { input, position }));
          }
        },
        close: () => writer.close(),
      };
    },
  };
  return { outlet, inlet: firstOfEachKey, shortcut: { parents: [parent] } };
}
