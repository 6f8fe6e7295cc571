// Runs a collection in the calling thread. It uses the same stages as a build, so the result is the
// same. Manifests stay in memory, and a temporary folder is created only if a stage writes.

import { copyValue } from "../../data/copy.ts";
import { contentsOf, detach, Group } from "../../data/group.ts";
import { isPlainObject } from "../../data/plain.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { MiB } from "../../platform/text.ts";
import { TemporaryFolder } from "../../storage/local/temporary.ts";
import type { Attempt, Stage } from "../job/stage.ts";
import { planFlow } from "../plan/plan.ts";
import { createFlow } from "../plan/steps_stage.ts";
import { withStepContext } from "../steps/failure.ts";
import { type Emit, pull } from "../steps/feed.ts";
import { listOf } from "./source.ts";
import type { Outlet, Step } from "./step.ts";

const SETTINGS = { bufferBytes: 32 * MiB, maxRejects: 0, exclusiveThread: false };

/** `beforeEnd` is called while the temporary folder still exists, if there is one. */
async function runHere(last: Step, emit: Emit<unknown>, beforeEnd?: () => Promise<void>) {
  const outlet: Outlet<void> = {
    parents: [last],
    label: last,
    open: () => ({ emit, close: () => Promise.resolve() }),
  };
  const plan = planFlow([outlet]);
  const listings = [];
  for (const { step, source } of plan.sources) {
    // `Array.fromAsync` would wait for items that are promises.
    const list = async (items = source.items?.() ?? []): Promise<unknown[]> =>
      Array.isArray(items) ? items : await Array.fromAsync(items);
    const items = listOf(await withStepContext(step, undefined, list));
    // Copy the items, as a build does, so that a step that mutates one affects no other reader.
    listings.push({
      ...items,
      slice: async (start: number, end: number) => copyValue(await items.slice(start, end)),
    });
  }
  const flow = createFlow(plan, listings, SETTINGS, { name: "", title: "", unit: "" });

  const folder = new TemporaryFolder();
  const done = new Map<Stage, { shared: unknown; tasks: { spec: unknown; result: unknown }[] }>();
  const notes = new Set<string>();
  let [names, ended] = [0, false];
  const attempt: Attempt<unknown> = {
    shared: null,
    locate(name) {
      if (!ended) return folder.locate(name);
      throw new ShardlineError("A large group cannot be read after its loop has ended");
    },
    newName: () => String(names++),
    finished: (stage) => Promise.resolve(done.get(stage)!.tasks as never),
    sharedBy: (stage) => Promise.resolve(done.get(stage)!.shared as never),
    count() {},
    progress() {},
    note(message) {
      if (!notes.has(message)) console.error(message);
      notes.add(message);
    },
  };
  try {
    for (const stage of flow.stages) {
      const { tasks: planned, shared } = await stage.plan(attempt);
      const tasks = [];
      for (const { spec } of planned) {
        tasks.push({ spec, result: await stage.run(spec, { ...attempt, shared }) });
      }
      done.set(stage, { shared, tasks });
    }
    if (names > 0) await beforeEnd?.();
  } finally {
    ended = true;
    await folder.remove();
  }
}

export async function* streamHere(last: Step): AsyncGenerator<unknown, void, undefined> {
  for await (const { value } of pull((emit) => runHere(last, emit))) yield value;
}

export async function collectHere(last: Step): Promise<unknown[]> {
  const elements: unknown[] = [];
  await runHere(last, (element) => void elements.push(element), () => detachGroups(elements));
  return elements;
}

/** Reads the large groups anywhere in a value into memory. */
async function detachGroups(value: object): Promise<void> {
  const found = new Set<unknown>([value]);
  const visit = (part: unknown): unknown => typeof part === "object" && found.add(part);
  for (const next of found) {
    if (next instanceof Group) {
      if ("store" in contentsOf(next)) await detach(next);
      visit(contentsOf(next));
    } else if (Array.isArray(next) || next instanceof Map || next instanceof Set) {
      next.forEach(visit);
    } else if (isPlainObject(next)) Object.values(next).forEach(visit);
  }
}
