// The forms in which users give a sequence.

import { Buffer } from "node:buffer";
import { ShardlineError } from "../platform/errors.ts";
import { plural, quote, quoteAll } from "../platform/text.ts";
import { mismatch } from "./dtype.ts";
import { namesFile } from "./loaded_file.ts";
import { isList, isTensor, unstack } from "./shapes.ts";
import { type DictSpec, type FeatureSpec, innermost, type SequenceSpec } from "./spec.ts";

/** Returns the items of a sequence's value, and checks their number. */
export function itemsOf(value: unknown, spec: SequenceSpec): ArrayLike<unknown> {
  if (spec.kind === "video" && (namesFile(value) || value instanceof Uint8Array)) {
    throw new ShardlineError(
      "expected a list of frames, but found a file. Take its frames out first, as ffmpeg does",
    );
  }
  const items = spec.kind === "translationVariableLanguages"
    ? translationsOf(value, spec)
    : listOf(value, spec.item);
  if (spec.length === null || items.length === spec.length) return items;
  throw new ShardlineError(`expected ${plural(spec.length, "item")}, but found ${items.length}`);
}

/** Takes an iterable, a tensor of stacked items or, for dictionaries, a dictionary of lists. */
export function listOf(value: unknown, item: FeatureSpec | undefined): ArrayLike<unknown> {
  if (isList(value)) return value;
  if (typeof value === "object" && value !== null && !(value instanceof Map)) {
    if (Symbol.iterator in value) return Array.from(value as Iterable<unknown>);
    if (Symbol.asyncIterator in value) throw mismatch("a list that is already collected", value);
    const inner = item && innermost(item);
    if (inner && "fields" in inner) return rowsOf(value, inner);
    if (isTensor(value)) return unstack(value);
  }
  throw mismatch("a list", value);
}

function rowsOf(columns: object, { fields }: DictSpec): Record<string, unknown>[] {
  const lists = Object.entries(columns).map(([name, column]) => {
    try {
      return {
        name,
        items: listOf(column, Object.hasOwn(fields, name) ? fields[name] : undefined),
      };
    } catch (error) {
      if (!(error instanceof ShardlineError)) throw error;
      throw new ShardlineError(`in ${quote(name)}: ${error.message}`);
    }
  });
  const [first] = lists;
  if (!first) throw mismatch("a list, or an object of lists", columns);
  const odd = lists.find(({ items }) => items.length !== first.items.length);
  if (odd) {
    throw new ShardlineError(
      `${quote(first.name)} has ${plural(first.items.length, "item")}, ` +
        `but ${quote(odd.name)} has ${odd.items.length}`,
    );
  }
  return Array.from(
    first.items,
    (_, i) => Object.fromEntries(lists.map(({ name, items }) => [name, items[i]])),
  );
}

interface Translated {
  language: string;
  translation: string;
}

/** Accepts texts by language, or the form that the feature reads back as. Sorts as Python does. */
function translationsOf(value: unknown, { item, languages }: SequenceSpec): Translated[] {
  if (typeof value !== "object" || value === null || Symbol.iterator in value) {
    throw mismatch(`texts by language, as in { en: "cat", fr: ["chat", "chatte"] }`, value);
  }
  const rows = "language" in value && "translation" in value
    ? listOf(value, item) as Translated[]
    : Object.entries(value).flatMap(([language, texts]): Translated[] =>
      [texts ?? []].flat().map((translation) => ({ language, translation }))
    );
  for (const { language, translation } of rows) {
    if (typeof language !== "string") throw mismatch("the name of a language", language);
    if (typeof translation !== "string") throw mismatch(`text in ${quote(language)}`, translation);
    if (languages && !languages.includes(language)) {
      throw new ShardlineError(`${quote(language)} is not one of ${quoteAll(languages)}`);
    }
  }
  return rows.sort((a, b) =>
    compareCodePoints(a.language, b.language) || compareCodePoints(a.translation, b.translation)
  );
}

export function compareCodePoints(a: string, b: string): number {
  return Buffer.compare(Buffer.from(a), Buffer.from(b));
}
