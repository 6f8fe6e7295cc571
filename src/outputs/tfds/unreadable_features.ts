// Features that TFDS 4.9.10 writes but cannot read. docs/reference/features.md lists them for
// users.

import * as specs from "../../features/spec.ts";
import { quote } from "../../platform/text.ts";

/**
 * TFDS's two readers. The first is behind `tfds.load`, and the second behind `tfds.data_source`.
 */
export type TfdsReader = "as_dataset" | "as_data_source";

function reasonFor(
  reader: TfdsReader,
  leaf: specs.LeafSpec,
  levels: readonly specs.SequenceSpec[],
): string | undefined {
  const isEncoded = "encoding" in leaf && leaf.encoding !== "none";
  if (reader === "as_data_source") {
    // A dataset's items are decoded only when they are asked for.
    const isLazy = levels.some(({ kind }) => kind === "dataset");
    if (levels.length < 2 || isLazy || !(isEncoded || leaf.kind === "image")) return undefined;
    const isDefault = "dtype" in leaf && leaf.dtype === "float64";
    return `${isDefault ? "float64" : "an image or an encoding"} is inside two sequences`;
  }
  if (isEncoded && leaf.dtype === "uint32" && levels.length === 0) return "uint32 has an encoding";
  const isRagged = levels.length < 2 || specs.unknownsIn(levels.map(({ length }) => length)) > 1;
  return isRagged ? undefined : "fewer than two of the sequences around it vary in length";
}

/** Explains why a TFDS reader is certain to fail on these features. The check is not exhaustive. */
export function whyUnreadable(reader: TfdsReader, features: specs.DictSpec): string | undefined {
  for (const [path, leaf, within] of specs.leavesOf(features)) {
    const levels = specs.isNullable(leaf) ? [...within, specs.nullableAsList(leaf)] : within;
    const reason = reasonFor(reader, leaf, levels);
    if (reason) return `TFDS's ${reader} cannot read feature ${quote(path.join("/"))}: ${reason}`;
  }
}
