// The exchanges for `combinePerKey` and `combine`. Each task combines its own values first, so only
// accumulators pass to the next stage. They are merged in source order.

import type { Key } from "../../data/key.ts";
import type { InletWork, Outlet, Step } from "../graph/step.ts";
import { adder, type AnyCombiner, cannotStore, checked } from "./accumulate.ts";
import { CombiningTable } from "./combining_table.ts";
import type { Inlet } from "./exchange.ts";
import { cutRanges, KeyedRecords, locateKey, type RangePiece } from "./keyed_reader.ts";
import type { Origin } from "./shuffle/entry.ts";
import type { Run } from "./shuffle/run.ts";
import { readSpools, type Spool, SpoolWriter } from "./spool.ts";

export function combinedPerKey(parent: Step, combiner: AnyCombiner): InletWork {
  const outlet: Outlet<Run[]> = {
    parents: [parent],
    sorts: true,
    prefersLargeTasks: true,
    open: (context) => new CombiningTable(combiner, context).asOutletWriter(),
  };
  const inlet: Inlet<Run, RangePiece> = {
    cheap: false,
    cut: cutRanges,
    locate: locateKey,
    async read({ range, expected }, context, emit) {
      let key: Key | undefined;
      let [position, accumulator] = [0, undefined as unknown];
      const withOrigin = (work: () => unknown): unknown => {
        try {
          return work();
        } catch (thrown) {
          throw context.fail(thrown, { input: 0, position });
        }
      };
      const finishKey = (): void | Promise<void> =>
        key === undefined
          ? undefined
          : emit([key, withOrigin(() => combiner.extract(accumulator))], 0, position);
      await KeyedRecords.read(context, range, async (records) => {
        while (records.next()) {
          const next = records.value();
          if (records.startsKey) {
            const busy = finishKey();
            if (busy) await busy;
            [key, position, accumulator] = [records.key(), records.prefix, next];
          } else {accumulator = withOrigin(() =>
              checked("merge", combiner.merge(accumulator, next))
            );}
          context.progress(Math.min(1, records.count / expected));
        }
      });
      await finishKey();
    },
  };
  return { outlet, inlet };
}

/** With `spread`, the result must be a list, and each of its items is emitted as an element. */
export function combined(parent: Step, combiner: AnyCombiner, spread = false): InletWork {
  const outlet: Outlet<Spool> = {
    parents: [parent],
    open(context) {
      const add = adder(combiner, context);
      let accumulator: unknown;
      return {
        emit: (value, input, position) =>
          void (accumulator = add(accumulator, value, input, position)),
        async close() {
          const spool = new SpoolWriter(context.target, context.groups);
          let busy;
          try {
            if (accumulator !== undefined) busy = spool.add(accumulator, 0, 0);
          } catch (error) {
            throw cannotStore(context, error);
          }
          await busy;
          return spool.close();
        },
      };
    },
  };
  const inlet: Inlet<Spool> = {
    cheap: false,
    cut: () => [{ weight: 1 }],
    locate: ({ position }: Origin) =>
      Promise.resolve(spread ? `item ${position + 1} of the result` : "the combined result"),
    async read(_piece, context, emit) {
      let total: unknown;
      await readSpools(context.written[0]!, context, (next) => {
        total = total === undefined ? next : checked("merge", combiner.merge(total, next));
      });
      const result = combiner.extract(total === undefined ? combiner.create() : total);
      let position = 0;
      for (const element of spread ? result as unknown[] : [result]) {
        await emit(element, 0, position++);
      }
    },
  };
  return { outlet, inlet };
}
