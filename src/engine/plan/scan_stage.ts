import type { ItemList, Piece } from "../graph/source.ts";
import type { Stage } from "../job/stage.ts";
import { withStepContext } from "../steps/failure.ts";
import type { SourceRoot } from "./plan.ts";

export type ScanStage = Stage<{ source: number; part: Piece }, unknown, null>;

/** Runs the sources' scanners. It has tasks only when there are large files to cut. */
export function scanStage(
  sources: readonly SourceRoot[],
  listings: readonly ItemList<unknown>[],
): ScanStage {
  return {
    name: "scan",
    title: "Scanning input",
    unit: "part",
    async plan() {
      const tasks = [];
      for (const [number, { source }] of sources.entries()) {
        const label = `scanning ${source.description}`;
        for (const part of await source.scanner?.parts(listings[number]!) ?? []) {
          tasks.push({ label, weight: part.weight, spec: { source: number, part } });
        }
      }
      return { tasks, shared: null };
    },
    run({ source: number, part }, attempt) {
      const { step, source, within } = sources[number]!;
      attempt.count(1);
      return withStepContext(step, within, () => source.scanner!.scan(part, listings[number]!));
    },
  };
}
