import { freeze } from "../../data/plain.ts";
import { formatReference, matchesVersion } from "../../outputs/tfds/names.ts";
import { UsageError } from "../../platform/errors.ts";
import { suggest } from "../../platform/suggest.ts";
import { describeValue, plural, quote, quoteAll } from "../../platform/text.ts";
import { checkConfig, type DatasetConfig, type DatasetDefinition } from "./define.ts";

/** A config that the dataset's code does not list. */
export type CustomConfig = DatasetConfig & Readonly<Record<string, unknown>>;

/** A config, chosen by its name, its index in `configs`, or its fields. */
export type ConfigChoice = string | number | CustomConfig;

/** The configs to build. Without a choice, that is all whose version matches. */
export function chooseConfigs(
  definition: DatasetDefinition,
  choice: ConfigChoice | undefined,
  version?: string,
): (DatasetConfig | undefined)[] {
  const { name, configs = [] } = definition;
  const all = configs.length > 0 ? configs : [undefined];
  const chosen = choice === undefined ? all : [configFor(name, configs as DatasetConfig[], choice)];
  const versionOf = (config?: DatasetConfig): string => config?.version ?? definition.version;
  const matching = chosen.filter((config) => matchesVersion(versionOf(config), version));
  if (matching.length > 0) return matching;
  const config = choice === undefined ? undefined : chosen[0]!.name;
  throw new UsageError(
    `Cannot build ${formatReference({ name, config, version })}: ` +
      `its code makes version ${versionOf(chosen[0])}`,
  );
}

function configFor(dataset: string, configs: DatasetConfig[], choice: ConfigChoice): DatasetConfig {
  const names = configs.map(({ name }) => name);
  if (typeof choice === "object" && configs.length > 0) return customConfig(configs, choice);
  const found = configs[typeof choice === "number" ? choice : names.indexOf(choice as string)];
  if (found) return found;
  if (typeof choice !== "string") {
    const counted = `${plural(configs.length, "config")}, counted from 0`;
    throw new UsageError(`${dataset} has ${configs.length > 0 ? counted : "no configs"}`);
  }
  const known = names.length > 0 ? `only ${quoteAll(names)}` : "nor any other";
  throw new UsageError(
    `${dataset} has no config ${quote(choice)}, ${known}${suggest(choice, names)}` +
      (names.length > 0
        ? `\n  To define a new one, give --config '{"name": …}' with its fields`
        : ""),
  );
}

/**
 * Fields that are not given come from the config of the same name, or else from the default config.
 */
function customConfig(configs: DatasetConfig[], given: CustomConfig): DatasetConfig {
  if (typeof given?.name !== "string") {
    throw new UsageError(
      `A config's fields need a name, as in {"name": ${quote(configs[0]!.name)}}, but it is ${
        describeValue(given?.name)
      }`,
    );
  }
  const known = new Set(configs.flatMap(Object.keys));
  // Only reject likely typos: the code may read a field that no listed config has.
  for (const field of Object.keys(given).filter((field) => !known.has(field))) {
    const hint = suggest(field, known);
    if (hint) throw new UsageError(`No config has a field ${quote(field)}${hint}`);
  }
  const { description: _, tags: __, ...defaults } = configs[0]!;
  const config = { ...configs.find(({ name }) => name === given.name) ?? defaults, ...given };
  checkConfig(config);
  return freeze(config, "a dataset's definition");
}
