import process from "node:process";
import { type Command, Option } from "commander";
import { openDataset, type OpenOptions } from "../dataset/read/dataset.ts";
import { exportExamples } from "../dataset/read/export.ts";
import { parseTextOptions, TEXT_OPTION_HELP } from "../dataset/read/text_options.ts";
import { FILE_FORMATS } from "../formats/file_formats.ts";
import { UsageError } from "../platform/errors.ts";
import { BUILT_DATASET, countFlag, dataDirFlag, flag } from "./flags.ts";
import { print } from "./output.ts";

type CatFlags = OpenOptions & { workers?: number };

export function addCat(program: Command): void {
  const command = program.command("cat")
    .description("print examples as JSON Lines, CSV or an Arrow stream")
    .argument(...BUILT_DATASET)
    .addOption(dataDirFlag());
  for (const [name, [value, help]] of Object.entries(TEXT_OPTION_HELP)) {
    command.addOption(new Option(value ? `--${name} <${value}>` : `--${name}`, help));
  }
  command
    .addOption(
      flag("--file_format <format>", "which shards to read (default: the dataset's main format)")
        .choices(FILE_FORMATS),
    )
    .addOption(
      countFlag("--workers <n>", "threads, or 0 for none (default: one per core, up to 8)", 0),
    )
    .action(async (reference: string, { dataDir, fileFormat, workers, ...texts }: CatFlags) => {
      const options = parseTextOptions(
        Object.fromEntries(Object.entries(texts).map(([name, value]) => [name, String(value)])),
      );
      if (options.format === "arrow" && process.stdout.isTTY) {
        throw new UsageError("An Arrow stream is not text. Send it to a file or a pipe");
      }
      const dataset = await openDataset(reference, { dataDir, fileFormat });
      for await (const chunk of exportExamples(dataset, { ...options, workers }).chunks) {
        if (!await print(chunk)) break;
      }
    });
}
