import type { Command } from "commander";
import type { ConvertTarget } from "../dataset/convert/folder.ts";
import type { Host } from "../engine/driver/runners.ts";
import { FILE_FORMATS } from "../formats/file_formats.ts";
import type { ConvertOptions } from "../options/convert_options.ts";
import { ShardlineError, UsageError } from "../platform/errors.ts";
import { toLocation } from "../storage/location.ts";
import { BUILT_DATASET, countFlag, dataDirFlag, flag, listFlag } from "./flags.ts";
import { superviseJobs } from "./job.ts";

interface Selection {
  datasetVersionDir?: string[];
  datasetDir?: string;
  rootDataDir?: string;
  outDir?: string;
}

type Flags = Selection & ConvertOptions & {
  numWorkers?: number;
  onlyLogErrors?: true;
  useBeam?: true;
};

export function addConvertFormat(program: Command, defaultHost: Host): void {
  const command = program.command("convert_format")
    .description("write the shards of built datasets in another file format")
    .argument("[dataset...]", BUILT_DATASET[1]);
  for (
    const option of [
      flag("--out_file_format <format>", "the new format").choices(FILE_FORMATS)
        .makeOptionMandatory(),
      flag("--out_dir <dir>", "where the result goes (default: add the format in place)"),
      flag("--overwrite", "convert even if that was done before"),
      listFlag("--dataset_version_dir <dir,...>", "convert the datasets in these directories"),
      flag("--dataset_dir <dir>", "convert all configs and versions of one dataset"),
      flag("--root_data_dir <dir>", "convert all datasets of a data directory"),
      flag("--only_log_errors", "warn of a dataset that fails, and go on to the next"),
      dataDirFlag(),
      countFlag("--workers <n>", "threads (default: one per core)"),
      countFlag("--num_workers <n>", "TFDS's name for --workers"),
      flag("--use_beam", "has no effect: threads do the work"),
      flag("--quiet", "print only warnings and errors"),
    ]
  ) command.addOption(option);

  command.action(async (datasets: string[], flags: Flags) => {
    const { outFileFormat, overwrite, dataDir, workers = flags.numWorkers, quiet } = flags;
    const { signal, host } = superviseJobs(defaultHost);
    const options = { outFileFormat, overwrite, dataDir, workers, quiet, signal };
    const { parseConvertOptions } = await import("../options/convert_options.ts");
    const { convertDataset } = await import("../dataset/convert/convert.ts");
    const { Reporter } = await import("../engine/driver/reporter.ts");
    for (const { source, outDir, finish } of await select(datasets, flags)) {
      try {
        await convertDataset(source, parseConvertOptions({ ...options, outDir }, host));
        await finish?.();
      } catch (error) {
        if (!flags.onlyLogErrors || signal.aborted || !(error instanceof ShardlineError)) {
          throw error;
        }
        new Reporter(true).warn(error.message);
      }
    }
  });
}

async function select(
  datasets: string[],
  { datasetVersionDir = [], datasetDir, rootDataDir, outDir }: Selection,
): Promise<ConvertTarget[]> {
  const sources = [...datasets, ...datasetVersionDir.map(toLocation)];
  if ([sources[0], datasetDir, rootDataDir].filter(Boolean).length !== 1) {
    throw new UsageError(
      "Say what to convert in one way: with datasets or --dataset_version_dir, " +
        "with --dataset_dir, or with --root_data_dir",
    );
  }
  if (outDir === "") throw new UsageError("--out_dir is empty. Leave it out to convert in place");
  if (sources.length > 1 && outDir) {
    throw new UsageError(
      "--out_dir holds one dataset. Convert each on its own, or all with --root_data_dir",
    );
  }
  if (sources.length > 0) return sources.map((source) => ({ source, outDir }));
  const { targetsBelow } = await import("../dataset/convert/folder.ts");
  return targetsBelow(datasetDir || rootDataDir!, datasetDir ? "dataset" : "dataDir", outDir);
}
