// The exchange that preserves order. It serves shared collections, side inputs and steps with
// several outputs.

import { quote } from "../../platform/text.ts";
import type { Label } from "../graph/label.ts";
import type { Piece } from "../graph/source.ts";
import type { Outlet, Step } from "../graph/step.ts";
import { bytesPerPiece } from "../plan/piece_size.ts";
import { outletFailure, type StepFailure } from "../steps/failure.ts";
import type { Inlet, OutletContext, OutletWriter } from "./exchange.ts";
import type { Origin } from "./shuffle/entry.ts";
import { type Block, readSpools, sizeOf, type Spool, SpoolWriter } from "./spool.ts";

/** The error for a value that cannot be serialised, attributed to the step that produced it. */
export function serialisationFailure(maker: Label, error: unknown, origin?: Origin): StepFailure {
  return outletFailure(
    maker,
    `pass a value of step ${quote(maker.name)} to the next stage`,
    error,
    origin,
  );
}

function spoolWriterFor(context: OutletContext, routed: boolean): OutletWriter<Spool> {
  const spool = new SpoolWriter(context.target, context.groups);
  return {
    emit(element, input, position) {
      try {
        if (!routed) return spool.add(element, input, position);
        const [output, value] = element as [number, unknown];
        return spool.add(value, input, position, output);
      } catch (error) {
        return context.reject(serialisationFailure(context.last, error, { input, position }));
      }
    },
    close: () => spool.close(),
    abort: () => spool.abort(),
  };
}

export function spoolOutlet(parent: Step, label?: Label): Outlet<Spool> {
  return { parents: [parent], label, open: (context) => spoolWriterFor(context, false) };
}

/** An outlet whose elements are pairs of an output's index and a value. */
export function routingOutlet(parent: Step, label: Label): Outlet<Spool> {
  return { parents: [parent], label, open: (context) => spoolWriterFor(context, true) };
}

/** Some blocks of one spool, and how many elements come before them. */
interface SpoolPiece extends Piece {
  spool: number;
  start: number;
  end: number;
  before: number;
}

/** Reads one output. With `numbered`, an element is a pair of its index and its value. */
export function spoolInlet({ output = 0, numbered = false } = {}): Inlet<Spool, SpoolPiece> {
  const own = ({ blocks }: Spool): Block[] => blocks.filter((block) => block.output === output);
  return {
    cheap: true,
    cut([spools]) {
      const most = bytesPerPiece(sizeOf(spools!.flatMap(own)).bytes);
      const pieces: SpoolPiece[] = [];
      let before = 0;
      // A piece never spans two tasks' spools, because a few small elements may represent a lot of
      // work.
      for (const [spool, whole] of spools!.entries()) {
        let open: SpoolPiece | undefined;
        for (const [start, { bytes, count }] of own(whole).entries()) {
          if (!open || open.weight >= most) {
            pieces.push(open = { spool, start, end: start, before, weight: 0 });
          }
          open.end++;
          open.weight += bytes;
          before += count;
        }
      }
      return pieces;
    },
    read({ spool, start, end, before }, context, emit) {
      const whole = context.written[0]![spool]!;
      const blocks = own(whole).slice(start, end);
      const { count } = sizeOf(blocks);
      let done = 0;
      return readSpools([{ ...whole, blocks }], context, (value, input, position) => {
        context.progress(++done / count);
        return emit(numbered ? [before + done - 1, value] : value, input, position);
      });
    },
  };
}
