// Cuts a graph into chains of steps that run fused, and orders them in levels.

import type { Inlet } from "../exchange/exchange.ts";
import { spoolInlet, spoolOutlet } from "../exchange/spooled.ts";
import type { Label } from "../graph/label.ts";
import type { Source } from "../graph/source.ts";
import {
  type OperatorWork,
  type Outlet,
  outletOf,
  type SideInputs,
  type Step,
  type Work,
} from "../graph/step.ts";

/** A step with its place in `FlowPlan.steps`. */
export interface PlannedStep extends Label {
  readonly number: number;
}

export interface SourceRoot {
  readonly step: PlannedStep;
  readonly source: Source<unknown>;
  /** The first output that it feeds, such as `split "train"`, for messages. */
  readonly within: string | undefined;
}

export interface InletRoot {
  readonly step: PlannedStep;
  readonly inlet: Inlet;
  readonly from: PlannedOutlet;
}

/** Where a chain's elements come from. */
export type Root = SourceRoot | InletRoot;

export interface Chain {
  readonly root: Root;
  /** True if another chain also reads this root, and that chain counts the root's elements. */
  readonly rereads: boolean;
  readonly operators: readonly (PlannedStep & { work: OperatorWork })[];
  /** Which of its outlet's parents it computes. A `flatten` gives a parent several chains. */
  readonly input: number;
}

export interface PlannedOutlet {
  readonly number: number;
  readonly step: PlannedStep;
  readonly outlet: Outlet;
  readonly chains: readonly Chain[];
  readonly within: string | undefined;
  /** Outlets of the same level do not depend on one another. */
  level: number;
}

export interface FlowPlan {
  /** Each of these lists is in dependency order. */
  readonly steps: readonly PlannedStep[];
  readonly roots: readonly Root[];
  readonly sources: readonly SourceRoot[];
  readonly outlets: readonly PlannedOutlet[];
  /** The last level holds the final outlets and no others. */
  readonly levels: number;
}

export function sideOutlets(sideInputs: SideInputs | undefined): Outlet[] {
  return Object.values(sideInputs ?? {}).map(outletOf);
}

/** How many steps and outlets read each step. */
function countReaders(outlets: readonly Outlet[]): Map<Work, number> {
  const readers = new Map<Work, number>();
  const seen = new Set<Outlet>();
  function visitOutlet(outlet: Outlet): void {
    if (seen.has(outlet)) return;
    seen.add(outlet);
    outlet.parents.forEach(visit);
    sideOutlets(outlet.sideInputs).forEach(visitOutlet);
  }
  function visit({ work }: Step): void {
    readers.set(work, (readers.get(work) ?? 0) + 1);
    if (readers.get(work)! > 1) return;
    if ("outlet" in work) visitOutlet(work.outlet);
    else if ("parents" in work) work.parents.forEach(visit);
    else if ("parent" in work) {
      visit(work.parent);
      sideOutlets(work.sideInputs).forEach(visitOutlet);
    }
  }
  outlets.forEach(visitOutlet);
  return readers;
}

type Branch = Omit<Chain, "input"> & { level: number };

class Planner {
  readonly steps: PlannedStep[] = [];
  readonly roots = new Map<Work, Root>();
  readonly outlets = new Map<Outlet, PlannedOutlet>();
  readonly #readers: Map<Work, number>;
  /** For each step with several readers, the step that reads its stored elements. */
  readonly #copies = new Map<Work, Step>();

  constructor(outlets: readonly Outlet[]) {
    this.#readers = countReaders(outlets);
  }

  #number({ name, site }: Label): PlannedStep {
    return this.steps[this.steps.length] = { name, site, number: this.steps.length };
  }

  /** The first level that can use the side inputs. */
  #levelAfter(sideInputs: SideInputs | undefined, within: string | undefined): number {
    return Math.max(0, ...sideOutlets(sideInputs).map((side) => this.plan(side, within).level + 1));
  }

  plan(outlet: Outlet, context?: string, reader?: Label): PlannedOutlet {
    const known = this.outlets.get(outlet);
    if (known) return known;
    const within = outlet.within ?? context;
    const stopsEarly = outlet.limit !== undefined;
    const chains = outlet.parents.flatMap((parent, input) =>
      this.#branches(parent, within, stopsEarly).map((branch) => ({ ...branch, input }))
    );
    const earliest = this.#levelAfter(outlet.sideInputs, within);
    const level = chains.reduce((most, chain) => Math.max(most, chain.level), earliest);
    const step = this.#number(outlet.label ?? reader!);
    const planned = { number: this.outlets.size, step, outlet, chains, within, level };
    this.outlets.set(outlet, planned);
    return planned;
  }

  /**
   * Returns the chains that compute a step. With `stopsEarly` it avoids earlier stages where it
   * can, because they would process their whole input.
   */
  #branches(given: Step, within: string | undefined, stopsEarly: boolean): Branch[] {
    const step = stopsEarly ? given : this.#stored(given) ?? given;
    const work = stopsEarly && "inlet" in step.work && step.work.shortcut || step.work;
    const branchesOf = (parent: Step): Branch[] => this.#branches(parent, within, stopsEarly);
    if ("parents" in work) return work.parents.flatMap(branchesOf);
    if ("parent" in work) {
      const branches = branchesOf(work.parent);
      const earliest = this.#levelAfter(work.sideInputs, within);
      const operator = { ...this.#number(step), work };
      return branches.map((branch) => ({
        ...branch,
        operators: [...branch.operators, operator],
        level: Math.max(branch.level, earliest),
      }));
    }
    let root = this.roots.get(work);
    const rereads = root !== undefined;
    if (!root && "source" in work) root = { step: this.#number(step), source: work.source, within };
    if (!root && "inlet" in work) {
      const from = this.plan(work.outlet, within, step);
      root = { step: work.outlet.label ? this.#number(step) : from.step, inlet: work.inlet, from };
    }
    this.roots.set(work, root!);
    return [{
      root: root!,
      rereads,
      operators: [],
      level: "from" in root! ? root.from.level + 1 : 0,
    }];
  }

  /** A step with several readers is computed once, stored, and read back by each reader. */
  #stored(step: Step): Step | undefined {
    const { work } = step;
    const cheap = "source" in work ? work.source.cheap : "inlet" in work && work.inlet.cheap;
    if (cheap || (this.#readers.get(work) ?? 0) < 2) return undefined;
    if (!this.#copies.has(work)) {
      // Copy the work, so that the planner sees only one reader of it: the spool.
      const outlet = spoolOutlet({ ...step, work: { ...work } });
      const name = `stored ${step.name}`;
      this.#copies.set(work, { name, site: step.site, work: { outlet, inlet: spoolInlet() } });
    }
    return this.#copies.get(work);
  }
}

/** Plans everything that `finals` depend on. `extras` are further outlets that the driver reads. */
export function planFlow(finals: readonly Outlet[], extras: readonly Outlet[] = []): FlowPlan {
  const planner = new Planner([...finals, ...extras]);
  const last = finals.map((outlet) => planner.plan(outlet));
  for (const outlet of extras) planner.plan(outlet);
  const outlets = [...planner.outlets.values()];
  const earlier = outlets.filter((planned) => !last.includes(planned));
  const levels = earlier.reduce((most, { level }) => Math.max(most, level + 2), 1);
  for (const planned of last) planned.level = levels - 1;
  const roots = [...planner.roots.values()];
  const sources = roots.filter((root) => "source" in root);
  return { steps: planner.steps, roots, sources, outlets, levels };
}

/** Equal for two plans of the same steps, on any machine. */
export function outlineOf({ outlets, roots }: FlowPlan): unknown {
  return outlets.map(({ step, level, chains }) => [
    step.name,
    level,
    chains.map(({ root, operators, input }) => [
      input,
      roots.indexOf(root),
      "source" in root ? root.source.identity : [root.step.name, root.from.number],
      operators.map(({ name, work }) => [name, work.takes]),
    ]),
  ]);
}

/** The piece size, in elements, whose multiples give a chain's first `batch` only full batches. */
export function pieceMultipleOf({ operators }: Chain): number {
  return operators.find(({ work }) => work.takes !== 1)?.work.takes ?? 1;
}

export function describeRoot(root: Root): string {
  return "source" in root ? root.source.description : `the output of ${root.step.name}`;
}

/** The descriptions of the sources that an outlet's elements come from. */
export function sourcesOf(planned: PlannedOutlet): string[] {
  const reached = new Set([planned]);
  const found = new Set<string>();
  for (const { chains } of reached) {
    for (const { root } of chains) {
      if ("source" in root) found.add(root.source.description);
      else reached.add(root.from);
    }
  }
  return [...found];
}
