import { importModule } from "../../engine/driver/user_code.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { checkOptionNames } from "../../platform/options.ts";
import { describeValue, displayPath, quote } from "../../platform/text.ts";
import { type FileLike, isFileLike } from "../../storage/file_handle.ts";
import { Component, internalsOf, recentComponents } from "./component.ts";
import { type ComponentOptions, type GivenOptions, toComponentOptions } from "./options.ts";
import { summariseParams } from "./params.ts";

/** What `defineWorkflow` takes. */
export interface WorkflowDefinition {
  /** Each artifact records it, so that no other workflow replaces that artifact. */
  readonly name: string;
  /** The folder of the artifacts, on any store. Each workflow needs its own. */
  readonly root: FileLike;
  /** The runner and its settings, for all components. */
  readonly options?: GivenOptions;
  /** They run in this order, each after the components that it takes, listed or not. */
  readonly components: readonly Component[];
}

/** A workflow that has been checked. */
export interface Workflow {
  readonly kind: "workflow";
  readonly name: string;
  readonly root: FileLike;
  readonly options: ComponentOptions;
  /** All components, including unlisted inputs, in the order in which they run. */
  readonly components: readonly Component[];
}

const sameNameIndexes = new WeakMap<Component, number>();

/**
 * How many components with the same name were created before this one. A file may create several
 * and use only one, and the code alone does not show which.
 */
export function sameNameIndexOf(component: Component): number {
  return sameNameIndexes.get(component) ?? 0;
}

function indexSameNames(): void {
  const counts = new Map<string, number>();
  for (const component of recentComponents.splice(0)) {
    sameNameIndexes.set(component, counts.get(component.name) ?? 0);
    counts.set(component.name, sameNameIndexOf(component) + 1);
  }
}

/** Checks a workflow's definition. A workflow's file default-exports the result. */
export function defineWorkflow(definition: WorkflowDefinition): Workflow {
  indexSameNames();
  checkOptionNames("defineWorkflow", definition, ["name", "root", "options", "components"]);
  const { name, root, options = {}, components } = definition;
  const refuse = (reason: string): never => {
    throw new ShardlineError(`Cannot define the workflow: ${reason}`);
  };
  if (typeof name !== "string" || name === "") {
    refuse(`it needs a name, but has ${describeValue(name)}`);
  }
  if (!isFileLike(root)) refuse(`root must be a path or a URL, but is ${describeValue(root)}`);
  if (!Array.isArray(components) || components.length === 0) {
    refuse(`components must be an array of at least one, but is ${describeValue(components)}`);
  }

  const byName = new Map<string, Component>();
  function add(component: unknown): void {
    if (!(component instanceof Component)) {
      const advice = typeof component === "function" ? ". Call it with its parameters" : "";
      return refuse(`components holds ${describeValue(component)}${advice}`);
    }
    if (byName.get(component.name) === component) return;
    summariseParams(component).inputs.forEach(add);
    if (byName.has(component.name)) {
      refuse(
        `two components are named ${quote(component.name)}. Give one a name of its own, as in ` +
          `${internalsOf(component).definition.name}({ … }).named("other")`,
      );
    }
    byName.set(component.name, component);
  }
  components.forEach(add);
  return Object.freeze({
    kind: "workflow",
    name,
    root,
    options: toComponentOptions("A workflow's options", options),
    components: Object.freeze([...byName.values()]),
  });
}

export async function importWorkflow(path: string): Promise<Workflow> {
  const { default: exported } = await importModule(path);
  if (Object(exported).kind === "workflow") return exported as Workflow;
  throw new ShardlineError(
    `${displayPath(path)} must "export default defineWorkflow({ … })", ` +
      `but exports ${describeValue(exported)}`,
  );
}
