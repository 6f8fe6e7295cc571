import { type Command, InvalidArgumentError, Option } from "commander";
import { itemsIn } from "../platform/options.ts";

/** TFDS's other names for its flags. */
export const ALIASES = new Map([
  ["--dataset", "--datasets"],
  ["--builder_config_id", "--config_idx"],
  ["--module_import", "--imports"],
]);

/** The flags whose value may be left out, and must not be confused with an argument. */
const OPTIONAL_VALUES = new Map<string, [value: RegExp, preset: string]>([
  ["--dry_run", [/^(text|mermaid)$/, "text"]],
  ["--max_examples_per_split", [/^-?\d/, "1"]],
]);

/**
 * Flags are spelt with underscores, as in TFDS. This also accepts dashes, and `=true` or `=false`
 * on a switch.
 */
export function normaliseFlags(args: string[], program: Command): string[] {
  const end = args.includes("--") ? args.indexOf("--") : args.length;
  const switches = program.commands.flatMap(({ options }) => options)
    .filter((option) => option.isBoolean()).map(({ long }) => long);
  return args.flatMap((arg, i) => {
    const [, given, value] = i < end && /^--(\w[\w-]*)(=.*)?$/s.exec(arg) || [];
    if (!given) return arg;
    const spelt = `--${given.replaceAll("-", "_")}`;
    const name = ALIASES.get(spelt) ?? spelt;
    if (switches.includes(name) && /^=(true|false)$/i.test(value ?? "")) {
      return /true/i.test(value!) ? name : [];
    }
    const [pattern, preset] = OPTIONAL_VALUES.get(name) ?? [];
    return name + (value ?? (pattern && !pattern.test(args[i + 1] ?? "") ? `=${preset}` : ""));
  });
}

/** A flag such as `--data_dir` whose value is stored as `dataDir`. */
export function flag(usage: string, description: string): Option {
  const option = new Option(usage, description);
  const name = option.name().replace(/_(.)/g, (_, letter: string) => letter.toUpperCase());
  option.attributeName = () => name;
  return option;
}

export function countFlag(usage: string, description: string, least = 1): Option {
  return flag(usage, description).argParser((text) => {
    if (/^\d{1,15}$/.test(text) && Number(text) >= least) return Number(text);
    throw new InvalidArgumentError(`It must be a whole number of at least ${least}.`);
  });
}

/** A comma-separated list. The flag may be repeated. */
export function listFlag(usage: string, description: string): Option {
  return flag(usage, description).argParser((
    text,
    earlier: string[] = [],
  ) => [...earlier, ...text === "" ? [] : itemsIn(text)]);
}

/** A flag that may be repeated and is not split at commas, as for paths. */
export function repeatedFlag(usage: string, description: string): Option {
  return flag(usage, description).argParser((text, earlier: string[] = []) => [...earlier, text]);
}

/** One `name=value`, whose value may hold anything. The flag may be repeated. */
export function settingFlag(usage: string, description: string): Option {
  return flag(usage, description).argParser((text, earlier: Record<string, string> = {}) => {
    const [, name, value] = /^([^\s=]+)=(.*)$/s.exec(text) ?? [];
    if (name) return { ...earlier, [name]: value! };
    throw new InvalidArgumentError("It must be name=value.");
  });
}

/** A list of `name=value`. */
export function pairsFlag(
  usage: string,
  description: string,
  convert: (value: string) => unknown = String,
): Option {
  return flag(usage, description).argParser((text, earlier: Record<string, unknown> = {}) => {
    const pairs = new Map(Object.entries(earlier));
    for (const item of itemsIn(text)) {
      const [, name, value] = /^(.*\S)\s*=\s*([^=]+)$/s.exec(item) ?? [];
      if (!name || pairs.has(name)) {
        throw new InvalidArgumentError("It must be a list of name=value, with each name once.");
      }
      pairs.set(name, convert(value!));
    }
    return Object.fromEntries(pairs);
  });
}

export function dataDirFlag(): Option {
  return flag(
    "--data_dir <dir>",
    "where datasets are (default: $TFDS_DATA_DIR, then ~/tensorflow_datasets)",
  );
}

export const BUILT_DATASET = [
  "<dataset>",
  "name[/config][:version], or a dataset's directory",
] as const;
