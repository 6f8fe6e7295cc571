import { type Cost, printTable } from "./measure.ts";

const TARGET = "Target";

/** One job on one workload. The first tool that is recorded is the baseline for the others. */
export interface Comparison {
  record(tool: string, cost: Cost): void;
  expectTarget(tool: string, cost: Cost): void;
  expect(holds: boolean, message: string): void;
}

const times = (ratio: number): string => `${ratio.toFixed(ratio < 2 ? 2 : ratio < 20 ? 1 : 0)}×`;

/** A table with a row for each job and tool, and a column for each workload. */
export class ResultsTable {
  readonly notes: string[] = [];
  readonly #workloads: string[];
  /** The text of each cell, keyed by job, then tool, then workload. */
  readonly #cells = new Map<string, Map<string, Map<string, string>>>();
  readonly #misses: string[] = [];

  constructor(workloads: string[]) {
    this.#workloads = workloads;
  }

  comparison(job: string, workload: string, target: number): Comparison {
    const tools = this.#cells.get(job) ?? this.#cells.set(job, new Map()).get(job)!;
    const put = (tool: string, text: string): unknown =>
      tools.set(tool, (tools.get(tool) ?? new Map()).set(workload, text));
    const expect: Comparison["expect"] = (holds, message) => {
      if (!holds) this.#misses.push(`Missed: ${job}, ${workload}: ${message}`);
    };
    let first: Cost | undefined;
    put(TARGET, `${target}×`);
    return {
      expect,
      record(tool, cost) {
        const { seconds, megabytes } = cost;
        const text = [
          `${seconds.toFixed(seconds < 10 ? 2 : 1)} s`,
          megabytes && `${megabytes.toFixed(0)} MB`,
          first && times(first.seconds / seconds),
        ].filter(Boolean).join(", ");
        console.error(`${job}, ${workload}, ${tool}: ${text}`);
        put(tool, text);
        first ??= cost;
      },
      expectTarget(tool, { seconds }) {
        const ratio = first!.seconds / seconds;
        expect(ratio >= target, `${tool} reaches ${times(ratio)}, but the target is ${target}×`);
      },
    };
  }

  /** Prints the table and its notes. Returns whether every target was met. */
  print(): boolean {
    const sortOrder = (tool: string): number =>
      tool === TARGET ? 2 : Number(/^Shardline/.test(tool));
    const rows = [...this.#cells].flatMap(([job, tools]) =>
      [...tools].sort(([a], [b]) => sortOrder(a) - sortOrder(b)).map(([tool, cells], i) => [
        i === 0 ? job : "",
        tool,
        ...this.#workloads.map((workload) => cells.get(workload) ?? ""),
      ])
    );
    printTable(["Job", "Tool", ...this.#workloads], rows);
    console.log(["", ...this.notes, ...this.#misses].join("\n"));
    return this.#misses.length === 0;
  }
}
