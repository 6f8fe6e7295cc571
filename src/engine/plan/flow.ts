import type { GroupAddress, GroupStore } from "../../data/group.ts";
import type { Output, StoredOutput } from "../exchange/exchange.ts";
import { readGroup } from "../exchange/grouped.ts";
import type { Origin } from "../exchange/shuffle/entry.ts";
import type { Run } from "../exchange/shuffle/run.ts";
import type { Spool } from "../exchange/spool.ts";
import type { ItemList, Piece } from "../graph/source.ts";
import {
  loadSideInput,
  type Outlet,
  outletOf,
  type SideInput,
  type SideInputs,
} from "../graph/step.ts";
import type { PlanContext, Stage } from "../job/stage.ts";
import { withStepContext } from "../steps/failure.ts";
import {
  type Chain,
  type FlowPlan,
  pieceMultipleOf,
  type PlannedOutlet,
  type Root,
  type SourceRoot,
} from "./plan.ts";
import { type RegroupStage, regroupStage, runsAfter } from "./regroup_stage.ts";
import { type ScanStage, scanStage } from "./scan_stage.ts";
import { type StepsStage, writtenTo } from "./steps_task.ts";

export interface FlowSettings {
  /** The memory that one task may use for sorting or merging. It never affects the output. */
  bufferBytes: number;
  maxRejects: number;
  /**
   * Whether each task has a thread to itself, so that all metrics recorded on that thread are the
   * task's.
   */
  exclusiveThread: boolean;
}

export interface Level {
  readonly outlets: readonly PlannedOutlet[];
  readonly steps: StepsStage;
  readonly regroup: RegroupStage | undefined;
}

function memo<K, V>(cache: Map<K, V>, key: K, compute: () => V): V {
  if (!cache.has(key)) cache.set(key, compute());
  return cache.get(key)!;
}

/** The stages that execute a plan in one job, with access to their stored output. */
export class Flow {
  readonly plan: FlowPlan;
  readonly settings: FlowSettings;
  readonly stages: readonly Stage[];
  readonly levels: readonly Level[];
  readonly #listings: readonly ItemList<unknown>[];
  readonly #scan: ScanStage;
  readonly #outputs = new Map<PlannedOutlet, Promise<Output<unknown>>>();
  readonly #sideValues = new Map<SideInput<unknown>, Promise<unknown>>();
  #groups: GroupStore | undefined;
  #groupFailure: { error: unknown } | undefined;

  /** Use `createFlow`, which supplies `stepsStage`. */
  constructor(
    plan: FlowPlan,
    listings: readonly ItemList<unknown>[],
    settings: FlowSettings,
    stepsStage: (flow: Flow, outlets: readonly PlannedOutlet[], level: number) => StepsStage,
  ) {
    this.plan = plan;
    this.settings = settings;
    this.#listings = listings;
    this.#scan = scanStage(plan.sources, listings);
    this.levels = Array.from({ length: plan.levels }, (_, level) => {
      const outlets = plan.outlets.filter((planned) => planned.level === level);
      const steps = stepsStage(this, outlets, level);
      const sorting = outlets.filter(({ outlet }) => outlet.sorts);
      const regroup = sorting[0] && regroupStage(sorting, steps, settings.bufferBytes);
      return { outlets, steps, regroup };
    });
    const working = this.levels.flatMap(({ steps, regroup }) =>
      regroup ? [steps, regroup] : [steps]
    );
    this.stages = [this.#scan, ...working];
  }

  planned(outlet: Outlet): PlannedOutlet {
    return this.plan.outlets.find((planned) => planned.outlet === outlet)!;
  }

  itemsOf(root: SourceRoot): ItemList<unknown> {
    return this.#listings[this.plan.sources.indexOf(root)]!;
  }

  /** The pieces of a chain's root. Earlier stages must be finished. */
  async cut(chain: Chain, context: PlanContext): Promise<Piece[]> {
    const { root } = chain;
    if ("inlet" in root) {
      return root.inlet.cut(
        (await this.stored(root.from, context)).written,
        pieceMultipleOf(chain),
      );
    }
    const number = this.plan.sources.indexOf(root);
    const findings = (await context.finished(this.#scan))
      .filter(({ spec }) => spec.source === number).map(({ result }) => result);
    const cut = () => root.source.cut(this.itemsOf(root), findings, pieceMultipleOf(chain));
    return withStepContext(root.step, root.within, cut);
  }

  /** What an outlet of an earlier stage wrote. */
  async stored<Written>(
    planned: PlannedOutlet,
    context: PlanContext,
  ): Promise<StoredOutput<Written>> {
    const { steps, regroup } = this.levels[planned.level]!;
    const written = await memo(
      this.#outputs,
      planned,
      async () =>
        planned.outlet.sorts
          ? await runsAfter(regroup!, planned.number, context)
          : writtenTo(planned, await context.finished(steps)),
    ) as Output<Written>;
    const { bufferBytes } = this.settings;
    const groups = this.groups(context);
    return { written, folder: context, bufferBytes, groups, outlet: planned.number };
  }

  /** A side input's value. It is loaded once and kept. */
  sideValue<T>(side: SideInput<T>, context: PlanContext): Promise<T> {
    const load = async (): Promise<T> =>
      loadSideInput(side, await this.stored<Spool>(this.planned(outletOf(side)), context));
    return memo(this.#sideValues, side, load) as Promise<T>;
  }

  async sideValues(
    sideInputs: SideInputs | undefined,
    context: PlanContext,
  ): Promise<Record<string, unknown> | undefined> {
    if (!sideInputs) return undefined;
    const values = [];
    for (const [name, side] of Object.entries(sideInputs)) {
      values.push([name, await this.sideValue(side, context)]);
    }
    return Object.freeze(Object.fromEntries(values));
  }

  groups(context: PlanContext): GroupStore {
    return this.#groups ??= { read: (address) => this.#readGroup(address, context) };
  }

  async *#readGroup(address: GroupAddress, context: PlanContext): AsyncGenerator<unknown[]> {
    try {
      const planned = this.plan.outlets[address.shuffle]!;
      yield* readGroup(address, await this.stored<Run>(planned, context));
    } catch (error) {
      this.#groupFailure ??= { error };
      throw error;
    }
  }

  /**
   * Rethrows an error from reading a group. Groups are read inside user code, which may have
   * swallowed the error.
   */
  checkGroups(): void {
    const failure = this.#groupFailure;
    this.#groupFailure = undefined;
    if (failure) throw failure.error;
  }

  /**
   * Returns a function that encodes the root's index into an origin's `input`, because elements of
   * all roots can end up in the same runs. Returns `undefined` if there is only one root, or if
   * this root assigns no origins.
   */
  originTaggerOf(root: Root): ((input: number) => number) | undefined {
    const { roots } = this.plan;
    if (roots.length === 1 || ("inlet" in root && !root.inlet.locate)) return undefined;
    const number = roots.indexOf(root);
    return (input) => input * roots.length + number;
  }

  /** Formats an origin, such as "data.csv:17". */
  async describe(origin: Origin | undefined, context: PlanContext): Promise<string | undefined> {
    // A transform may yield before it has read anything.
    if (!origin || origin.position < 0) return undefined;
    const { roots } = this.plan;
    const root = roots[origin.input % roots.length]!;
    const own = { input: Math.floor(origin.input / roots.length), position: origin.position };
    return "source" in root
      ? root.source.locate(own, this.itemsOf(root))
      : root.inlet.locate?.(own, await this.stored(root.from, context));
  }
}
