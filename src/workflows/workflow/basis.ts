// Whether an artifact is still what its component would make.

import { type CodeDigest, digestCode, ownDigest } from "../../engine/driver/code_digest.ts";
import { inputsOfImport } from "../../engine/driver/user_code.ts";
import { digest, uniqueName } from "../../platform/digest.ts";
import { messageOf } from "../../platform/errors.ts";
import { displayPath, quote } from "../../platform/text.ts";
import { sliceCode } from "./code_slice.ts";
import { type Component, internalsOf, OWN_KINDS } from "./component.ts";
import { rivalsOf } from "./define.ts";
import { OwnSource } from "./mentions.ts";
import { findChangedInput, mayDependOnFolder } from "./outside_inputs.ts";
import { surveyParams } from "./params.ts";
import type { ArtifactRecord, Changes } from "./record.ts";

/** What a component is made from, as far as that is known before it runs. */
export type Basis = Omit<ArtifactRecord["from"], "files" | "listings">;

/** The code of a workflow, read before its first component runs. */
export interface WorkflowCode {
  engine: string;
  /** For each component that has code of the user's: its digest, and the files that it may name. */
  slices: Map<Component, { digest: string; paths: string[] }>;
  stamps: CodeDigest["stamps"];
}

function hasCode(component: Component): boolean {
  const { definition } = internalsOf(component);
  return OWN_KINDS.get(definition.name) !== definition || surveyParams(component).holdCode;
}

export async function readCode(
  path: string | undefined,
  components: readonly Component[],
  warn: (message: string) => void,
): Promise<WorkflowCode> {
  const coded = components.filter(hasCode);
  if (coded.length === 0) return { engine: await ownDigest(), slices: new Map(), stamps: [] };
  const [engine, survey] = await Promise.all([ownDigest(), digestCode(path!)]);
  const ownKinds = [...OWN_KINDS.keys()];
  const texts = await sliceCode(path!).then((slice) =>
    Promise.all(
      coded.map((component) =>
        slice({ kind: internalsOf(component).definition.name, name: component.name, ownKinds })
      ),
    )
  ).catch((error: unknown) => {
    const outcome = survey.digest ? "any edit of it reruns" : "each run reruns";
    warn(
      `Cannot follow the code of ${displayPath(path!)}, so ${outcome} all components that have ` +
        `functions: ${survey.problem ?? messageOf(error)}`,
    );
    return coded.map(() => survey.digest ?? uniqueName());
  });
  const imported = inputsOfImport(path);
  const source = await OwnSource.read(survey.stamps);
  const slices = coded.map((component, i) => {
    const text = texts[i]!;
    const rest = JSON.stringify([imported, source.variablesIn(text), rivalsOf(component)]);
    const paths = source.pathsIn(text, surveyParams(component).texts);
    return [component, { digest: digest([text, rest]), paths }] as const;
  });
  return { engine, slices: new Map(slices), stamps: survey.stamps };
}

/** Why an artifact must be made again, to follow "because". Nothing if it need not be. */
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
  const { texts } = surveyParams(component);
  const hasMoved = now.folders.some((folder, i) => folder !== from.folders[i]);
  if (hasMoved && mayDependOnFolder(from, texts)) return "it last ran in another folder";
  const changed = await findChangedInput(from, texts, unlisted);
  return changed && `${displayPath(changed)} has changed`;
}
