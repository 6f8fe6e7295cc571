import { ShardlineError, UsageError } from "../base/errors.ts";
import { describeValue, displayPath, quote, quoteAll } from "../base/text.ts";
import type { SideInput } from "../dataflow/side_input.ts";
import type { ProgramContext } from "../driver/program.ts";
import { importDefault, runUserCode } from "../driver/user_code.ts";
import { Encoder } from "../features/encoder.ts";
import { specOf } from "../features/feature.ts";
import type { DictSpec } from "../features/spec.ts";
import type { Inference, Ingestion } from "../ingest/ingestion.ts";
import { type DatasetInfo, featureFiles } from "../tfds/metadata.ts";
import { formatReference, matchesVersion, type Reference } from "../tfds/names.ts";
import { freeze } from "../values/plain.ts";
import { type DatasetConfig, type DatasetDefinition, defineDataset } from "./define.ts";
import type { Metadata } from "./metadata.ts";

const TFRECORD = { fileFormat: "tfrecord", alternativeFileFormats: [] } as const;

/** What one build makes: a definition with one config chosen, or a dataset of data files. */
export interface Variant {
  info: Omit<DatasetInfo, "splits">;
  defaultConfig?: string;
  /** The splits are not yet checked. */
  describe(
    context: ProgramContext & { metadata: Metadata },
  ): Promise<{ splits: unknown; features: DictSpec | SideInput<Inference> }>;
}

export async function importDefinition(path: string): Promise<DatasetDefinition> {
  const exported = await importDefault(path);
  if (typeof exported === "object" && exported !== null && "splits" in exported) {
    return freeze(defineDataset(exported as DatasetDefinition), "a dataset's definition");
  }
  const advice = Object(exported).kind === "pipeline" ? ". Use run for a pipeline" : "";
  throw new ShardlineError(
    `${displayPath(path)} must "export default defineDataset({ … })", ` +
      `but exports ${describeValue(exported)}${advice}`,
  );
}

/** The configs that a reference asks for. Without a config's name, that is all of them. */
export function chooseConfigs(
  definition: DatasetDefinition,
  wanted: Omit<Reference, "name">,
): (DatasetConfig | undefined)[] {
  const { name, configs = [] } = definition;
  const all = configs.length > 0 ? configs : [undefined];
  const named = all.filter((config) => [undefined, config?.name].includes(wanted.config));
  if (named.length === 0) {
    const known = configs.length > 0
      ? `only ${quoteAll(configs.map((c) => c!.name))}`
      : "nor any other";
    throw new UsageError(`${name} has no config ${quote(wanted.config!)}, ${known}`);
  }
  const versionOf = (config?: DatasetConfig): string => config?.version ?? definition.version;
  const chosen = named.filter((config) => matchesVersion(versionOf(config), wanted.version));
  if (chosen.length > 0) return chosen;
  throw new UsageError(
    `Cannot build ${formatReference({ name, ...wanted })}: its code makes version ${
      versionOf(named[0])
    }`,
  );
}

export async function variantOf(
  definition: DatasetDefinition,
  config: DatasetConfig | undefined,
): Promise<Variant> {
  const { name, description, homepage, citation, supervisedKeys, features: given } = definition;
  const features = await runUserCode(`Cannot work out the features of ${name}`, () => {
    const spec = specOf(typeof given === "function" ? given(config) : given);
    // Both refuse names that collide, which is better learnt before the work than after it.
    new Encoder(spec);
    featureFiles(spec);
    return spec;
  });
  const stray = supervisedKeys?.find((key) => !Object.hasOwn(features.fields, key));
  if (stray !== undefined) {
    throw new ShardlineError(
      `The supervised key ${quote(String(stray))} of ${name} is not one of its features, ` +
        quoteAll(Object.keys(features.fields)),
    );
  }
  const info = {
    name,
    config: config?.name,
    version: config?.version ?? definition.version,
    description,
    configDescription: config?.description,
    homepage,
    citation,
    supervisedKeys,
    ...TFRECORD,
  };
  return {
    info,
    defaultConfig: definition.configs?.[0]?.name,
    describe: async (context) => ({
      features,
      splits: await runUserCode(
        `Cannot work out the splits of ${name}`,
        () => definition.splits({ ...context, config }),
      ),
    }),
  };
}

export function ingestedVariant(ingestion: Ingestion): Variant {
  return {
    info: { ...ingestion.info, version: "1.0.0", ...TFRECORD },
    describe: async () =>
      ingestion.format === "images"
        ? (await import("../ingest/images.ts")).describeImages(ingestion)
        : (await import("../ingest/tables.ts")).describeTables(ingestion),
  };
}
