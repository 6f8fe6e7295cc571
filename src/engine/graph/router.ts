import { ShardlineError } from "../../platform/errors.ts";
import { describeValue, quote, quoteAll } from "../../platform/text.ts";
import { routingOutlet, spoolInlet } from "../exchange/spooled.ts";
import { label } from "./label.ts";
import type { Operator, Step, Work } from "./step.ts";

const MOST_OUTPUTS = 10_000;

/** The outputs of a step: their number, or their names. */
export type Outputs = number | readonly string[];
export type OutputName<O> = O extends readonly (infer Name)[] ? Name : number;
export type ByOutput<O, C> = O extends readonly (infer Name extends string)[] ? Record<Name, C>
  : C[];

function only(output: number): Operator<[number, unknown], unknown> {
  return (upstream) => (emit) =>
    upstream(([tag, value], input, position) =>
      tag === output ? emit(value, input, position) : undefined
    );
}

/** Maps the outputs of a `partition` or `route` step to indexes. */
export class Router {
  readonly #step: string;
  readonly #named: boolean;
  readonly #numbers: Map<unknown, number>;

  constructor(step: string, outputs: Outputs) {
    this.#step = step;
    this.#named = Array.isArray(outputs);
    const count = Array.isArray(outputs) ? outputs.length : outputs as number;
    if (!Number.isInteger(count) || count < 1 || count > MOST_OUTPUTS) {
      throw new ShardlineError(
        `${step} needs from 1 to ${MOST_OUTPUTS} outputs first, as names or as a count, ` +
          `but got ${describeValue(outputs)}`,
      );
    }
    const names: unknown[] = Array.isArray(outputs) ? outputs : [...Array(count).keys()];
    this.#numbers = new Map(names.map((name, number) => [name, number]));
    if (this.#numbers.size < count || (this.#named && names.some((n) => typeof n !== "string"))) {
      throw new ShardlineError(`The outputs of ${step} must be named by distinct strings`);
    }
  }

  numberOf(name: unknown): number {
    const number = this.#numbers.get(name);
    if (number !== undefined) return number;
    const expected = this.#named
      ? `one of ${quoteAll([...this.#numbers.keys()] as string[])}`
      : `an integer from 0 to ${this.#numbers.size - 1}`;
    throw new ShardlineError(
      `expected ${expected} as the output, but found ${describeValue(name)}`,
    );
  }

  tag(pair: unknown): [number, unknown] {
    if (Array.isArray(pair) && pair.length === 2) return [this.numberOf(pair[0]), pair[1]];
    throw new ShardlineError(`expected a pair [output, element], but found ${describeValue(pair)}`);
  }

  /**
   * Creates one collection for each output, from a step that emits `[output index, value]` pairs.
   */
  open<C>(tagged: Step, toCollection: (name: string, work: Work) => C): Record<string, C> | C[] {
    const outlet = routingOutlet(tagged, label(`stored ${this.#step}`));
    const outputs = [...this.#numbers].map(([name, output]) => {
      const shown = this.#named ? quote(name as string) : name;
      const shortcut = { parent: tagged, operator: only(output) };
      const work = { outlet, inlet: spoolInlet({ output }), shortcut };
      return [name, toCollection(`output ${shown}`, work)];
    });
    return this.#named ? Object.fromEntries(outputs) : outputs.map(([, output]) => output as C);
  }
}
