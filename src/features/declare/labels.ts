import { decodeText } from "../../platform/encodings.ts";
import { describeValue, quote } from "../../platform/text.ts";
import { type FileLike, isFileLike, toHandle } from "../../storage/file_handle.ts";
import { readAtOnce } from "../../storage/local/paths.ts";
import { isRemote } from "../../storage/location.ts";
import { Feature } from "../feature.ts";
import type { Labels } from "../spec.ts";
import { Declaration, type DocOptions } from "./declaration.ts";

/** The classes of a label: their names, their number, or a file with a name on each line. */
export type LabelOptions =
  | { names: readonly string[] }
  | { numClasses: number }
  | { namesFile: FileLike };

export const LABEL_OPTIONS = ["names", "numClasses", "namesFile"];

/** One of a fixed set of classes, given by name or by number. -1 means that there is no label. */
export function classLabel(options: LabelOptions & DocOptions): Feature<string | number, number> {
  const declared = new Declaration("classLabel", options, LABEL_OPTIONS);
  return new Feature({ kind: "classLabel", ...labelsFrom(declared, options), ...declared.doc });
}

/** Parses a file of label names as TFDS does: one name per line, trimmed. */
export function namesIn(text: string): string[] {
  return text.split(/\r\n?|\n/).map((name) => name.trim()).filter(Boolean);
}

export function labelsFrom(
  declared: Declaration,
  options: { names?: readonly string[]; numClasses?: number; namesFile?: FileLike },
): Labels {
  const { namesFile, numClasses } = options;
  const given = [options.names, numClasses, namesFile].filter((one) => one !== undefined);
  const rule = "give either a list of names, a numClasses of at least 1 or a namesFile";
  if (given.length !== 1) declared.refuse(rule);
  const names = namesFile === undefined ? options.names : readNames(declared, namesFile);
  const count = numClasses ?? (Array.isArray(names) ? names.length : 0);
  if (!Number.isSafeInteger(count) || count < 1) declared.refuse(rule);
  const seen = new Set<string>();
  for (const name of names ?? []) {
    if (typeof name !== "string" || !/^[^\s\p{Cc}]([^\r\n]*[^\s\p{Cc}])?$/u.test(name)) {
      const rule = "a name is one line of text with no space around it";
      declared.refuse(`${rule}, but one is ${describeValue(name)}`);
    }
    if (seen.has(name)) declared.refuse(`the name ${quote(name)} is there twice`);
    seen.add(name);
  }
  return { numClasses: count, names: names && [...names] };
}

function readNames(declared: Declaration, given: FileLike): string[] {
  declared.expect(isFileLike(given), "namesFile is a handle, a path or a URL", given);
  const file = toHandle(given);
  if (isRemote(file.location)) {
    declared.refuse(
      `namesFile must be a local file, but is ${file}. Keep a copy beside the dataset's code, ` +
        `or read it with await at the top of that file and give names`,
    );
  }
  const text = decodeText(readAtOnce(file.location), "utf-8");
  if (text === undefined) {
    declared.refuse(`${file} is not UTF-8 text. Save it so, or read it yourself and give names`);
  }
  const names = namesIn(text);
  return names.length > 0 ? names : declared.refuse(`${file} holds no names`);
}
