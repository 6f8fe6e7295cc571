import { readSpools, sizeOf, type Spool } from "../../engine/exchange/spool.ts";
import type { PlanContext, Stage } from "../../engine/job/stage.ts";
import type { Flow } from "../../engine/plan/flow.ts";
import { withStepContext } from "../../engine/steps/failure.ts";
import { MiB } from "../../platform/text.ts";
import { writeWith } from "../../storage/bytes.ts";
import { shardStart } from "../tfds/shard_rules.ts";
import type { SinkOutlet, SinkTaskResult } from "./sink.ts";

/**
 * The target size of a file, measured in the elements' spooled form, which is close to their size
 * as text.
 */
const SHARD_BYTES = 128 * MiB;

/** One file: a sink's elements from `start` up to `end`. */
interface FileSpec {
  sink: number;
  start: number;
  end: number;
}

/** Its tasks share the layout of each sink, and each returns the name of its file. */
export type WriteFilesStage = Stage<FileSpec, string, unknown[]>;

/** Divides each sink's elements evenly among its files, in their order. */
export function writeFilesStage(flow: Flow, sinks: readonly SinkOutlet[]): WriteFilesStage {
  const resultsOf = async (
    sink: SinkOutlet,
    context: PlanContext,
  ): Promise<readonly SinkTaskResult[]> =>
    (await flow.stored<SinkTaskResult>(flow.planned(sink), context)).written[0]!;
  return {
    name: "files",
    title: "Writing files",
    unit: "element",
    async plan(context) {
      const tasks = [];
      const shared = [];
      for (const [number, sink] of sinks.entries()) {
        const results = await resultsOf(sink, context);
        const { count, bytes } = sizeOf(results.flatMap(({ spool }) => spool.blocks));
        const files = sink.numShards ??
          Math.max(1, Math.min(count, Math.ceil(bytes / SHARD_BYTES)));
        shared.push(await withStepContext(sink.label, sink.within, () => sink.layoutOf(results)));
        for (let i = 0; i < files; i++) {
          const [start, end] = [shardStart(count, files, i), shardStart(count, files, i + 1)];
          const label = `writing file ${i + 1} of ${sink.within}`;
          tasks.push({ label, weight: 1 + bytes / files, spec: { sink: number, start, end } });
        }
      }
      return { tasks, shared };
    },
    async run({ sink: number, start, end }, attempt) {
      const sink = sinks[number]!;
      const { spools, before } = covering(
        (await resultsOf(sink, attempt)).map((f) => f.spool),
        start,
        end,
      );
      let index = before;
      const name = `${attempt.newName([".part"])}.part`;
      await writeWith(
        attempt.locate(name),
        { durable: true },
        (writer) =>
          sink.write(
            writer,
            attempt.shared[number],
            (add) =>
              readSpools(spools, { folder: attempt }, (stored) => {
                if (++index <= start || index > end) {
                  return;
                }
                attempt.count(1);
                attempt.progress((index - start) / (end - start));
                return add(stored);
              }),
          ),
      );
      return name;
    },
  };
}

/** The blocks that hold a range of elements, and how many elements come before them. */
function covering(all: Spool[], start: number, end: number): { spools: Spool[]; before: number } {
  let [passed, before] = [0, 0];
  const spools = all.map(({ name, blocks }) => ({
    name,
    blocks: blocks.filter(({ count }) => {
      passed += count;
      if (passed <= start) before = passed;
      return passed > start && passed - count < end;
    }),
  }));
  return { spools, before };
}
