// Parses pipeline options in the syntax of Beam and of TFDS.

import { UsageError } from "../platform/errors.ts";
import { itemsIn } from "../platform/options.ts";
import { describeValue, quote } from "../platform/text.ts";

/** A name may come several times, and needs no value. */
export type BeamOption = [name: string, value: string | undefined];

/** Beam takes a runner's name in any case, and with or without its module and its suffix. */
export function beamRunnerName(given: string): string {
  return given.toLowerCase().replace(/^.*\.|runner$/g, "");
}

/** Reads TFDS's `name=value,name=value`, or the arguments of a Beam command. */
export function parseBeamOptions(given: string | readonly string[]): BeamOption[] {
  const refuse = (what: string): never => {
    throw new UsageError(`--beam_pipeline_options is a list of name=value, but has ${what}`);
  };
  const words = typeof given === "string" ? itemsIn(given).filter(Boolean) : [given].flat();
  const options: BeamOption[] = [];
  let awaitsValue = false;
  for (const word of words) {
    if (typeof word !== "string") refuse(describeValue(word));
    if (awaitsValue && !word.startsWith("--")) {
      options.at(-1)![1] = word;
      awaitsValue = false;
      continue;
    }
    const [, dashes, name, value] = /^(--)?(\w[\w.-]*)(?:=(.*))?$/s.exec(word) ??
      refuse(quote(word));
    options.push([name!, value]);
    awaitsValue = typeof given !== "string" && dashes !== undefined && value === undefined;
  }
  return options;
}
