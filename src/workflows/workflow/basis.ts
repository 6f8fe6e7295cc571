// Decides whether an artifact is up to date.

import { type CodeDigest, digestCode, ownDigest } from "../../engine/driver/code_digest.ts";
import { inputsOfImport } from "../../engine/driver/user_code.ts";
import { digest, uniqueName } from "../../platform/digest.ts";
import { messageOf } from "../../platform/errors.ts";
import { displayPath, quote } from "../../platform/text.ts";
import { sliceCode } from "./code_slice.ts";
import { type Component, internalsOf, OWN_KINDS } from "./component.ts";
import { sameNameIndexOf } from "./define.ts";
import { OwnSource } from "./mentions.ts";
import { findChangedInput, mayDependOnFolder } from "./outside_inputs.ts";
import { paramSummaryOf } from "./params.ts";
import type { ArtifactRecord, Changes } from "./record.ts";

/** What an artifact depends on, as far as that is known before its component runs. */
export type Basis = Omit<ArtifactRecord["from"], "files" | "listings">;

/** The code of a workflow, read before its first component runs. */
export interface WorkflowCode {
  engine: string;
  /** For each component with user code: the code's digest, and the files that it may refer to. */
  slices: Map<Component, { digest: string; paths: string[] }>;
  stamps: CodeDigest["stamps"];
}

function hasCode(component: Component): boolean {
  const { definition } = internalsOf(component);
  return OWN_KINDS.get(definition.name) !== definition || paramSummaryOf(component).containCode;
}

export async function readCode(
  path: string | undefined,
  components: readonly Component[],
  warn: (message: string) => void,
): Promise<WorkflowCode> {
  const coded = components.filter(hasCode);
  if (coded.length === 0) return { engine: await ownDigest(), slices: new Map(), stamps: [] };
  const [engine, userCode] = await Promise.all([ownDigest(), digestCode(path!)]);
  const ownKinds = [...OWN_KINDS.keys()];
  const texts = await sliceCode(path!).then((slice) =>
    Promise.all(
      coded.map((component) =>
        slice({ kind: internalsOf(component).definition.name, name: component.name, ownKinds })
      ),
    )
  ).catch((error: unknown) => {
    const outcome = userCode.digest ? "any edit of it reruns" : "each run reruns";
    warn(
      `Cannot follow the code of ${displayPath(path!)}, so ${outcome} all components that have ` +
        `functions: ${userCode.problem ?? messageOf(error)}`,
    );
    return coded.map(() => userCode.digest ?? uniqueName());
  });
  const imported = inputsOfImport(path);
  const source = await OwnSource.read(userCode.stamps);
  const slices = coded.map((component, i) => {
    const text = texts[i]!;
    const rest = JSON.stringify([imported, source.variablesIn(text), sameNameIndexOf(component)]);
    const paths = source.pathsIn(text, paramSummaryOf(component).texts);
    return [component, { digest: digest([text, rest]), paths }] as const;
  });
  return { engine, slices: new Map(slices), stamps: userCode.stamps };
}

/**
 * Why an artifact must be made again, worded to follow "because". `undefined` if it is up to date.
 */
export async function reasonToRun(
  { kind, from }: ArtifactRecord,
  { lost }: Changes,
  component: Component,
  now: Basis,
  unlisted: readonly string[],
): Promise<string | undefined> {
  if (lost) return `${quote(lost)} is missing from its artifact, or damaged`;
  if (from.engine !== now.engine) return "Shardline has changed";
  const input = now.inputs.find(({ id }, i) => id !== from.inputs[i]?.id);
  if (input) return `its input ${quote(input.component)} has changed`;
  const isSameKind = kind === internalsOf(component).definition.name;
  if (!isSameKind || from.parameters !== now.parameters) return "its parameters have changed";
  if (from.code !== now.code) return "its code has changed";
  const { texts } = paramSummaryOf(component);
  const hasMoved = now.folders.some((folder, i) => folder !== from.folders[i]);
  if (hasMoved && mayDependOnFolder(from, texts)) return "it last ran in another folder";
  const changed = await findChangedInput(from, texts, unlisted);
  return changed && `${displayPath(changed)} has changed`;
}
