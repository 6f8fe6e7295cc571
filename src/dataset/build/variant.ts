import { freeze } from "../../data/plain.ts";
import { importModule, runUserCode } from "../../engine/driver/user_code.ts";
import type { SideInput } from "../../engine/graph/step.ts";
import { Encoder } from "../../features/encoder.ts";
import { specOf } from "../../features/feature.ts";
import type { DictSpec } from "../../features/spec.ts";
import { namesInKeys } from "../../outputs/tfds/about.ts";
import { type DatasetInfo, featureFiles } from "../../outputs/tfds/metadata.ts";
import type { Inference } from "../../outputs/tfds/split_outlet.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { describeValue, displayPath, quote, quoteAll } from "../../platform/text.ts";
import type { ProgramContext } from "../../sources/user_program.ts";
import type { Code } from "../define/catalog.ts";
import {
  type DatasetConfig,
  type DatasetDefinition,
  defineDataset,
  isDefinition,
} from "../define/define.ts";
import type { Metadata } from "../define/metadata.ts";
import type { Ingestion } from "../infer/ingestion.ts";

const TFRECORD = { fileFormat: "tfrecord", alternativeFileFormats: [] } as const;

/** What one build makes: a definition with one config chosen, or a dataset of data files. */
export interface Variant {
  info: Omit<DatasetInfo, "splits">;
  defaultConfig?: string;
  manualInstructions?: string;
  /** Returns the splits unchecked. The caller validates them. */
  describe(
    context: ProgramContext & { metadata: Metadata },
  ): Promise<{ splits: unknown; features: DictSpec | SideInput<Inference> }>;
}

export async function importDefinition(
  { path, exportName = "default" }: Code,
): Promise<DatasetDefinition> {
  const exported = (await importModule(path))[exportName];
  if (isDefinition(exported)) return freeze(defineDataset(exported), "a dataset's definition");
  const { kind } = Object(exported);
  const advice = kind === "pipeline" || kind === "workflow" ? `. Use run for a ${kind}` : "";
  throw new ShardlineError(
    `${displayPath(path)} must "export default defineDataset({ … })", ` +
      `but exports ${describeValue(exported)}${advice}`,
  );
}

export function checkSupervisedKeys(info: Variant["info"], { fields }: DictSpec): void {
  for (const key of namesInKeys(info.supervisedKeys ?? [])) {
    if (typeof key === "string" && Object.hasOwn(fields, key)) continue;
    throw new ShardlineError(
      `The supervised key ${quote(String(key))} of ${info.name} is not one of its features, ` +
        quoteAll(Object.keys(fields)),
    );
  }
}

export function variantOf(
  definition: DatasetDefinition,
  config: DatasetConfig | undefined,
): Variant {
  const { name, description, homepage, citation, license, features: given } = definition;
  const info = {
    name,
    config: config?.name,
    version: config?.version ?? definition.version,
    description,
    configDescription: config?.description,
    configTags: config?.tags,
    homepage,
    citation,
    license,
    releaseNotes: config?.releaseNotes ?? definition.releaseNotes,
    supervisedKeys: definition.supervisedKeys,
    disableShuffling: definition.disableShuffling,
    ...TFRECORD,
  };
  return {
    info,
    defaultConfig: definition.configs?.[0]?.name,
    manualInstructions: definition.manualDownloadInstructions,
    async describe({ metadata, ...context }) {
      const features = await runUserCode(`Cannot work out the features of ${name}`, async () => {
        const spec = specOf(typeof given === "function" ? await given(config, context) : given);
        // Both throw if feature names collide. Calling them now reports that before any work is
        // done.
        new Encoder(spec);
        featureFiles(spec);
        return spec;
      });
      checkSupervisedKeys(info, features);
      const splits = await runUserCode(
        `Cannot work out the splits of ${name}`,
        () => definition.splits({ ...context, metadata, config }),
      );
      return { features, splits };
    },
  };
}

export function ingestedVariant(ingestion: Ingestion): Variant {
  return {
    info: { ...ingestion.info, version: "1.0.0", ...TFRECORD },
    describe: () => describeIngestion(ingestion),
  };
}

export async function describeIngestion(
  ingestion: Ingestion,
): Promise<{ splits: unknown; features: SideInput<Inference> }> {
  return ingestion.format === "images"
    ? (await import("../infer/images.ts")).describeImages(ingestion)
    : (await import("../infer/tables.ts")).describeTables(ingestion);
}
