import type { Command } from "commander";
import { KiB } from "../base/text.ts";
import { FILE_FORMATS } from "../formats/file_formats.ts";
import { openDataset, type OpenOptions, type ReadOptions } from "../read/dataset.ts";
import { toJson } from "../read/example_json.ts";
import { BUILT_DATASET, countFlag, dataDirFlag, flag } from "./flags.ts";
import { print } from "./output.ts";

export function addCat(program: Command): void {
  program.command("cat")
    .description("print the examples of a split as JSON Lines")
    .argument(...BUILT_DATASET)
    .addOption(dataDirFlag())
    .addOption(flag("--split <name>", "the split (default: train, or else the first)"))
    .addOption(
      flag("--file_format <format>", "which shards to read (default: the dataset's main format)")
        .choices(FILE_FORMATS),
    )
    .addOption(countFlag("--limit <n>", "stop after this many examples", 0))
    .action(async (reference: string, options: OpenOptions & ReadOptions & { limit?: number }) => {
      const { dataDir, fileFormat } = options;
      const dataset = await openDataset(reference, { dataDir, fileFormat });
      const reader = dataset.read({ split: options.split });
      let { limit: left = Infinity } = options;
      let lines = "";
      try {
        for await (const example of left > 0 ? reader : []) {
          lines += `${toJson(example, { kind: "dict", fields: dataset.features })}\n`;
          if (--left === 0) break;
          if (lines.length < 64 * KiB) continue;
          const full = lines;
          lines = "";
          if (!await print(full)) break;
        }
      } finally {
        // The examples before a damaged record are sound, and are printed.
        if (lines) await print(lines);
      }
    });
}
