import { isPlainObject } from "../../data/plain.ts";
import { OWN_NAME } from "../../outputs/tfds/names.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { checkOptionNames, expectValue } from "../../platform/options.ts";
import { describeValue, quote } from "../../platform/text.ts";
import { Artifact, type ArtifactType, isSubtype } from "./artifact.ts";
import type { ComponentContext } from "./context.ts";
import { type ComponentOptions, type GivenOptions, toComponentOptions } from "./options.ts";

type InputTypes = Readonly<Record<string, ArtifactType>>;

/** A kind of component: a function, and the types of artifact that it takes and makes. */
export interface ComponentDefinition<Params, Output extends Artifact, Result, Inputs = InputTypes> {
  /** As in "trainModel". Its components are named "train_model", unless `named` says otherwise. */
  readonly name: string;
  /** The parameters that must be components, each with the type of artifact that it must make. */
  readonly inputs?: Inputs;
  /** By default `Artifact`. */
  readonly output?: ArtifactType<Output>;
  /** Throws if the parameters are invalid. It is called before any component runs. */
  check?(params: Given<Params>): void;
  /**
   * Makes the artifact. Each component among the parameters, at any depth, has been replaced by its
   * artifact.
   */
  run(params: Params, context: ComponentContext): Result | PromiseLike<Result>;
}

/** Parameters as they are written in a workflow: components where the function has artifacts. */
export type Given<Params> = { readonly [Name in keyof Params]: GivenValue<Params[Name]> };

type GivenValue<T> = T extends Artifact ? Component<T>
  : T extends readonly (infer A extends Artifact)[] ? readonly Component<A>[]
  : T;

/** Makes components of one kind. */
export interface ComponentFactory<Params, Output extends Artifact, Result = unknown> {
  (
    ...params: Partial<Params> extends Params ? [Given<Params>?] : [Given<Params>]
  ): Component<Output>;
  /**
   * Runs this kind's function inside another component's, writing into that component's artifact.
   */
  run(params: Params, context: ComponentContext): Promise<Result>;
}

export type AnyDefinition = ComponentDefinition<Record<string, unknown>, Artifact, unknown>;

/** The internal state of a component. */
export interface ComponentInternals {
  readonly definition: AnyDefinition;
  readonly params: Readonly<Record<string, unknown>>;
  readonly options: ComponentOptions[];
  /** The name that `named` gave it. */
  name?: string;
}

export let internalsOf: (component: Component) => ComponentInternals;

/** The components created since the last workflow was defined, in order. */
export const recentComponents: Component[] = [];

/** One part of a workflow. Give it to another component, which then gets its artifact. */
export class Component<out Output extends Artifact = Artifact> {
  /** Never set. It only carries the type. */
  declare protected readonly artifact?: Output;
  readonly #internals: ComponentInternals;

  static {
    internalsOf = (component) => component.#internals;
  }

  /** Components come from functions such as `statisticsGen`. */
  constructor(definition: AnyDefinition, params: ComponentInternals["params"]) {
    this.#internals = { definition, params, options: [] };
    recentComponents.push(this);
  }

  /** Also the name of its artifact's folder. */
  get name(): string {
    const { name, definition } = this.#internals;
    return name ?? definition.name.replace(/(?<=[a-z\d])(?=[A-Z])/g, "_").toLowerCase();
  }

  /**
   * Sets this component's name, and returns the component. Two components of one kind need
   * different names.
   */
  named(name: string): this {
    if (typeof name !== "string" || !OWN_NAME.test(name)) {
      throw new ShardlineError(
        `A component's name is in lower case, such as "raw_statistics", but is ${
          describeValue(name)
        }`,
      );
    }
    if (this.#internals.name !== undefined) {
      throw new ShardlineError(`The component ${quote(this.name)} is named already`);
    }
    this.#internals.name = name;
    return this;
  }

  /** Sets options for this component, which override the workflow's, and returns the component. */
  withOptions(options: GivenOptions): this {
    this.#internals.options.push(toComponentOptions("withOptions", options));
    return this;
  }
}

export function outputTypeOf(component: Component): ArtifactType {
  return internalsOf(component).definition.output ?? Artifact;
}

function checkDefinition(definition: AnyDefinition): void {
  checkOptionNames("defineComponent", definition, ["name", "inputs", "output", "check", "run"]);
  const { name, inputs = {}, output = Artifact, check, run } = definition;
  const expect = (holds: boolean, rule: string, found: unknown): void =>
    expectValue(holds, `Cannot define the component: ${rule}`, found);
  const isName = typeof name === "string" && /^[a-zA-Z]\w*$/.test(name);
  expect(isName, `its name has letters and digits, such as "trainModel"`, name);
  expect(typeof run === "function", "run must be a function", run);
  expect(typeof (check ?? run) === "function", "check must be a function", check);
  expect(isPlainObject(inputs), "inputs is as in { examples: ExamplesArtifact }", inputs);
  for (const [what, type] of [...Object.entries(inputs), ["output", output]]) {
    expect(isSubtype(type, Artifact), `${what} must be Artifact or a subclass of it`, type);
  }
}

/** Inputs are components in a workflow, and artifacts where one function wraps another. */
function checkParams(
  definition: AnyDefinition,
  params: unknown,
  form: "a component that makes" | "an instance of",
): void {
  const { name, inputs = {} } = definition;
  if (!isPlainObject(params)) {
    throw new ShardlineError(`${name} takes an object, but got ${describeValue(params)}`);
  }
  for (const [input, expected] of Object.entries(inputs)) {
    const given = params[input];
    const made = given instanceof Component && outputTypeOf(given);
    if (form === "an instance of" ? given instanceof expected : isSubtype(made, expected)) continue;
    throw new ShardlineError(
      `${name} needs ${form} ${expected.name} as ${quote(input)}, but got ` +
        (made ? `${quote(given.name)}, which makes ${made.name}` : describeValue(given)),
    );
  }
  definition.check?.(params);
}

/** Defines a kind of component, as Shardline's own are defined. */
export function defineComponent<
  const Inputs extends InputTypes = Record<never, never>,
  Params extends object = { [Name in keyof Inputs]: InstanceType<Inputs[Name]> },
  Output extends Artifact = Artifact,
  Result = void,
>(
  definition: ComponentDefinition<Params, Output, Result, Inputs>,
): ComponentFactory<Params, Output, Result>;
export function defineComponent(
  definition: AnyDefinition,
): ComponentFactory<Record<string, unknown>, Artifact> {
  checkDefinition(definition);
  const make = (params: Record<string, unknown> = {}): Component => {
    checkParams(definition, params, "a component that makes");
    return new Component(definition, { ...params });
  };
  return Object.assign(make, {
    async run(params: Record<string, unknown>, context: ComponentContext) {
      checkParams(definition, params, "an instance of");
      return await definition.run(params, context);
    },
  });
}

/** Shardline's own kinds, by name. Workers can run these without the user's code. */
export const OWN_KINDS = new Map<string, AnyDefinition>();

export const defineOwn = ((definition: AnyDefinition) => {
  OWN_KINDS.set(definition.name, definition);
  return defineComponent(definition);
}) as typeof defineComponent;
