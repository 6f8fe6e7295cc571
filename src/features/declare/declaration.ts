import { ShardlineError } from "../../platform/errors.ts";
import { checkOptionNames, expectValue } from "../../platform/options.ts";
import { describeValue, quoteAll } from "../../platform/text.ts";
import { type Documented, formatShape, type Shape } from "../spec.ts";

/** The option that every feature has. */
export interface DocOptions {
  /** What the feature means. It is kept in features.json, and `info` shows it. */
  doc?: string | { description?: string; valueRange?: string };
}

/** Checks the options of one constructor, such as `features.image`. */
export class Declaration {
  /** The `doc` option, in the form that the spec stores. */
  readonly doc: Documented;
  readonly #name: string;

  constructor(name: string, options: DocOptions = {}, optionNames: readonly string[] = []) {
    this.#name = name;
    checkOptionNames(`features.${name}`, options, [...optionNames, "doc"]);
    const { doc = {} } = options;
    const parts = typeof doc === "string" ? { description: doc } : doc;
    checkOptionNames("A feature's doc", parts, ["description", "valueRange"]);
    const given = Object.entries(parts).filter(([, text]) => text !== undefined && text !== "");
    for (const [part, text] of given) {
      this.expect(typeof text === "string", `${part} is text`, text);
    }
    this.doc = Object.fromEntries(given);
  }

  refuse(reason: string): never {
    throw new ShardlineError(`Cannot declare features.${this.#name}: ${reason}`);
  }

  expect(holds: boolean, rule: string, found: unknown): void {
    expectValue(holds, `Cannot declare features.${this.#name}: ${rule}`, found);
  }

  choice(what: string, value: string | undefined, choices: readonly string[]): void {
    if (value !== undefined && choices.includes(value)) return;
    this.refuse(`${what} is ${describeValue(value)}, not one of ${quoteAll(choices, 20)}`);
  }

  count(what: string, value: number | undefined): void {
    const isValid = value === undefined || (Number.isSafeInteger(value) && value > 0);
    this.expect(isValid, `${what} is a whole number above 0`, value);
  }

  /** Checks a shape and returns a copy of it. */
  shape(shape: Shape): Shape {
    if (Array.isArray(shape) && shape.every((n) => n === null || (Number.isInteger(n) && n > 0))) {
      return [...shape];
    }
    const found = Array.isArray(shape) ? formatShape(shape) : describeValue(shape);
    this.refuse(`a shape lists sizes above 0, with null for one that varies, but is ${found}`);
  }
}
