import { InvalidArgumentError, Option } from "commander";

/** Flags are spelt with underscores, as in TFDS. This lets dashes stand for them. */
export function normaliseFlags(args: string[]): string[] {
  const end = args.includes("--") ? args.indexOf("--") : args.length;
  return args.map((arg, i) =>
    i < end ? arg.replace(/(?<=^--)\w[\w-]*/, (name) => name.replaceAll("-", "_")) : arg
  );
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
