import { blameSource } from "./fuse.ts";
import type { ItemList, Piece } from "./source.ts";
import type { PlanContext, Stage } from "./stage.ts";
import type { SourceStep } from "./step.ts";

/** A source with what the driver found for it. */
export interface ListedSource {
  step: SourceStep;
  items: ItemList<unknown>;
  /** What it feeds, for messages. */
  within: string;
}

export type ScanStage = Stage<{ source: number; part: Piece }, unknown, null>;

/** Runs the sources' scanners. It has tasks only when there are large text files to cut. */
export function scanStage(sources: readonly ListedSource[]): ScanStage {
  return {
    name: "scan",
    title: "Scanning input",
    unit: "part",
    async plan() {
      const tasks = [];
      for (const [source, { step, items }] of sources.entries()) {
        const label = `scanning ${step.source.description}`;
        for (const part of await step.source.scanner?.parts(items) ?? []) {
          tasks.push({ label, weight: part.weight, spec: { source, part } });
        }
      }
      return { tasks, shared: null };
    },
    run({ source, part }, attempt) {
      const { step, items, within } = sources[source]!;
      attempt.count(1);
      return blameSource(step, within, () => step.source.scanner!.scan(part, items));
    },
  };
}

/** The pieces of each source, once the scan is finished. */
export async function cutSources(
  sources: readonly ListedSource[],
  scan: ScanStage,
  context: PlanContext,
): Promise<Piece[][]> {
  const scans = await context.finished(scan);
  return Promise.all(sources.map(({ step, items }, source) => {
    const findings = scans.filter(({ spec }) => spec.source === source).map(({ result }) => result);
    return step.source.cut(items, findings);
  }));
}
