// The reader's options as text: the flags of `cat`, and the query of a served stream.

import { UsageError } from "../../platform/errors.ts";
import { checkChoice, checkOptionNames, itemsIn } from "../../platform/options.ts";
import { quote } from "../../platform/text.ts";
import type { ExportOptions } from "./export.ts";

/** For each option, the placeholder for its value and its description. A switch has no value. */
export const TEXT_OPTION_HELP = {
  split: ["expression", "as in train[:10%]+test (default: train, or else the first split)"],
  format: ["format", "jsonl, csv or arrow (default: jsonl)"],
  columns: ["names", "only these features, with commas between them"],
  images: ["form", "decoded or encoded (default: decoded)"],
  resize: ["size", "resize images to HEIGHTxWIDTH; without one of them, keep their proportions"],
  resize_method: ["method", "bilinear, nearest, area, bicubic or lanczos3 (default: bilinear)"],
  seed: ["n", "shuffle with this seed"],
  block_size: ["n", "shuffle blocks of this many examples, for a remote dataset"],
  window_size: ["n", "and mix this many of their examples (default: 16 blocks)"],
  epochs: ["n", "go through the split this often, or inf (default: 1)"],
  rank: ["n", "which part to read, from 0"],
  world_size: ["n", "how many parts there are"],
  remainder: ["rule", "keep, drop or pad what does not divide among the parts (default: keep)"],
  state: ["json", "resume from the saved state of a reader"],
  skip: ["n", "skip this many examples, without reading them"],
  limit: ["n", "stop after this many examples"],
  batch_size: ["n", "rows in each Arrow batch (default: about a megabyte)"],
  keep_formulas: ["", "in CSV, put no ' before text that a spreadsheet would run"],
} as const;

type Name = keyof typeof TEXT_OPTION_HELP;

export const TEXT_OPTIONS = Object.keys(TEXT_OPTION_HELP) as readonly Name[];

export function parseTextOptions(all: Record<string, string>): ExportOptions {
  checkOptionNames("A stream", all, TEXT_OPTIONS);
  const given: Partial<Record<Name, string>> = all;
  const refuse = (name: Name, expected: string): never => {
    throw new UsageError(`${name} must be ${expected}, but is ${quote(given[name]!)}`);
  };
  const count = (name: Name): number | undefined => {
    const text = given[name];
    if (text === undefined) return undefined;
    return /^\d+$/.test(text) && Number.isSafeInteger(+text)
      ? +text
      : refuse(name, "a whole number");
  };
  const needs = (name: Name, other: Name): void => {
    if (name in given && !(other in given)) throw new UsageError(`${name} needs ${other}`);
  };
  needs("resize_method", "resize");
  needs("block_size", "seed");
  needs("window_size", "block_size");
  needs("rank", "world_size");
  needs("world_size", "rank");
  checkChoice("keep_formulas", given.keep_formulas, ["true", "false"]);

  function resize(): unknown {
    const [, height, width] = /^(\d*)[x×](\d*)$/i.exec(given.resize!) ?? [];
    if (!height && !width) refuse("resize", "a size such as 224x224");
    const size = (text?: string): number | undefined => text ? Number(text) : undefined;
    return { height: size(height), width: size(width), method: given.resize_method };
  }

  function state(): unknown {
    try {
      return JSON.parse(given.state!);
    } catch {
      refuse("state", "JSON");
    }
  }

  // The reader checks the values that are passed on as they are.
  return {
    split: given.split,
    format: given.format,
    columns: given.columns === undefined ? undefined : itemsIn(given.columns),
    images: given.images,
    resize: "resize" in given ? resize() : undefined,
    shuffle: "seed" in given
      ? { seed: count("seed"), blockSize: count("block_size"), windowSize: count("window_size") }
      : undefined,
    epochs: /^inf(inity)?$/i.test(given.epochs ?? "") ? Infinity : count("epochs"),
    rank: count("rank"),
    worldSize: count("world_size"),
    remainder: given.remainder,
    state: "state" in given ? state() : undefined,
    skip: count("skip"),
    limit: count("limit"),
    batchSize: count("batch_size"),
    keepFormulas: given.keep_formulas === "true",
  } as ExportOptions;
}
