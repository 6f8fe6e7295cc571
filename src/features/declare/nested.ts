import { quote } from "../../platform/text.ts";
import type { Complex } from "../dtype.ts";
import {
  type ExampleInput,
  type ExampleOutput,
  Feature,
  type Features,
  nestedSpecOf,
} from "../feature.ts";
import { compareCodePoints } from "../items.ts";
import type { Tensor } from "../shapes.ts";
import {
  formatShape,
  isOptional,
  leavesOf,
  type SequenceSpec,
  translationSpec,
  variableTranslationSpec,
} from "../spec.ts";
import { Declaration, type DocOptions } from "./declaration.ts";

type Single = string | number | bigint | boolean | null | Uint8Array | Complex | Tensor<unknown>;

/** A sequence of dictionaries reads back as a dictionary of lists, as it does in TFDS. */
type Stacked<T> = [T] extends [Single | unknown[]] ? T[] : { [Name in keyof T]: Stacked<T[Name]> };

/** Any iterable but a string. */
type Items<T> = Iterable<T> & object;

type SequenceInput<F> =
  | Items<ExampleInput<F>>
  | (F extends Feature<unknown, infer Output>
    ? Stacked<Output> | ([Output] extends [Tensor<unknown>] ? Output : never)
    : { readonly [Name in keyof F]: SequenceInput<F[Name]> });

interface SequenceOptions extends DocOptions {
  /** By default it varies. */
  length?: number;
}

/** A nested dictionary. A plain object is one too, but cannot have a `doc`. */
export function dict<F extends Features>(
  fields: F,
  options: DocOptions = {},
): Feature<ExampleInput<F>, ExampleOutput<F>> {
  const { doc } = new Declaration("dict", options);
  return new Feature({ ...nestedSpecOf(fields, "What features.dict takes"), ...doc });
}

function sequenceSpec(
  kind: "sequence" | "dataset",
  given: unknown,
  options: SequenceOptions,
): SequenceSpec {
  const declared = new Declaration(kind, options, ["length"]);
  declared.count("length", options.length);
  const item = nestedSpecOf(given, `What features.${kind} takes`);
  for (const [path, leaf] of leavesOf(item)) {
    const subject = path.length === 0 ? "its item" : quote(path.join("/"));
    if (isOptional(leaf)) declared.refuse(`${subject} is optional. In a sequence, use nullable`);
    const isListed = (leaf.kind === "tensor" || (leaf.kind === "audio" && !leaf.lazyDecode)) &&
      leaf.encoding === "none";
    if (isListed && leaf.shape.includes(null)) {
      declared.refuse(
        `${subject} has shape ${formatShape(leaf.shape)}, so its items could not be told apart. ` +
          `Use a nested sequence, or encoding: "bytes"`,
      );
    }
  }
  return { kind, item, length: options.length ?? null, ...declared.doc };
}

/**
 * A list of any feature. A list of dictionaries may also be given as a dictionary of lists, and
 * reads back as one.
 */
export function sequence<F extends Feature | Features>(
  item: F,
  options: SequenceOptions = {},
): Feature<SequenceInput<F>, Stacked<ExampleOutput<F>>> {
  return new Feature(sequenceSpec("sequence", item, options));
}

/** A sequence that reads back as a list of its items, and in TFDS as a nested dataset. */
export function dataset<F extends Feature | Features>(
  item: F,
  options: SequenceOptions = {},
): Feature<SequenceInput<F>, ExampleOutput<F>[]> {
  return new Feature(sequenceSpec("dataset", item, options));
}

function checkLanguages(declared: Declaration, languages: readonly string[]): string[] {
  const isName = (name: unknown): boolean =>
    typeof name === "string" && /^(?!__proto__$)./.test(name);
  const holds = Array.isArray(languages) && languages.length > 0 && languages.every(isName) &&
    new Set(languages).size === languages.length;
  declared.expect(holds, `languages lists each once, as in ["de", "en"]`, languages);
  return languages.toSorted(compareCodePoints);
}

type IfOne<T, All = T> = T extends unknown ? [All] extends [T] ? T : never : never;

/**
 * A language that depends on the config has a union type. An example has only one member of the
 * union, so those keys are optional.
 */
type Texts<Languages extends readonly string[]> =
  & Record<{ [I in keyof Languages]: IfOne<Languages[I]> }[number], string>
  & Partial<Record<Languages[number], string>>;

/** One text in each of a fixed set of languages. */
export function translation<const Languages extends readonly string[]>(
  options: { languages: Languages } & DocOptions,
): Feature<Readonly<Texts<Languages>>, Texts<Languages>> {
  const declared = new Declaration("translation", options, ["languages"]);
  return new Feature({
    ...translationSpec(checkLanguages(declared, options.languages)),
    ...declared.doc,
  });
}

/**
 * Any number of texts in any of its languages, as in `{ en: "cat", fr: ["chat", "chatte"] }`. It
 * reads back as two lists, sorted by language.
 */
export function translationVariableLanguages<const Language extends string = string>(
  options: { languages?: readonly Language[] } & DocOptions = {},
): Feature<
  | { readonly [Name in NoInfer<Language>]?: string | readonly string[] }
  | { language: string[]; translation: string[] },
  { language: string[]; translation: string[] }
> {
  const declared = new Declaration("translationVariableLanguages", options, ["languages"]);
  const languages = options.languages && checkLanguages(declared, options.languages);
  return new Feature({ ...variableTranslationSpec(languages), ...declared.doc });
}
