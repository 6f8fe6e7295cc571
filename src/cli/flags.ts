import { InvalidArgumentError, Option } from "commander";

/** Flags are spelt with underscores, as in TFDS. This lets dashes stand for them. */
export function normaliseFlags(args: string[]): string[] {
  const end = args.includes("--") ? args.indexOf("--") : args.length;
  return args.map((arg, i) => {
    if (i >= end) return arg;
    const spelt = arg.replace(/(?<=^--)\w[\w-]*/, (name) => name.replaceAll("-", "_"));
    // Its value may be left out, and the name of a file must not be taken for one.
    return spelt === "--dry_run" && !/^(text|mermaid)$/.test(args[i + 1] ?? "")
      ? `${spelt}=text`
      : spelt;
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

/** Items with commas between them. The flag may be repeated, and `\,` is a comma in an item. */
function itemsIn(text: string): string[] {
  return text.split(/(?<!\\),/).map((item) => item.replaceAll("\\,", ",").trim());
}

export function listFlag(usage: string, description: string): Option {
  return flag(usage, description).argParser((
    text,
    earlier: string[] = [],
  ) => [...earlier, ...itemsIn(text)]);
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
