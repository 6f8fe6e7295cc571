// The code that runs in a slot's task process, which holds the job.

import process from "node:process";
import { workOf } from "../../../../src/engine/driver/program.ts";
import type { Job } from "../../../../src/engine/job/job.ts";
import type { LoadJob } from "../../../../src/engine/job/runner.ts";
import { inReverseStartOrder, type Task } from "../../../../src/engine/job/stage.ts";
import { setRejectVeto } from "../../../../src/engine/steps/rejects.ts";
import { setBaseFolders } from "../../../../src/platform/base_folders.ts";
import { ShardlineError } from "../../../../src/platform/errors.ts";
import { useDriversDisk } from "../../../../src/storage/location.ts";
import { useBundledCode } from "../../bundle/load.ts";
import { vetoMachineErrors } from "../../process/machine_errors.ts";
import { report, SCRATCH, serveParent } from "../../process/serve.ts";
import type { KitJob, Request } from "../protocol.ts";
import { StatusFolder } from "../status_folder.ts";
import { WorkersDisk } from "./workers_disk.ts";

/**
 * Starts are limited too, because an attempt that kills its slot or its machine records no failure.
 */
const MAX_STARTS = 10;

export interface SlotAssignment {
  job: KitJob;
  kit: string;
  /** The folder of the unpacked bundle. */
  code: string | undefined;
}

/**
 * Returns all tasks, finished or not, in the order in which they should start. An external engine
 * may plan again after losing a worker, and must then assign the same tasks to the same partitions.
 */
async function plan(job: Job, stage: number): Promise<Request[]> {
  if (stage > 0) {
    const before = await job.finished(job.stages[stage - 1]!);
    if (before.length > 0) await job.gather(stage - 1, before.map(({ result }) => result));
  }
  return inReverseStartOrder(await job.tasks(stage)).reverse().map(({ index }) => ({
    stage,
    task: index,
  }));
}

export function serveTasks(loadJob: LoadJob): void {
  serveParent((assignment: SlotAssignment) => load(assignment, loadJob));
}

async function load(
  { job: kitJob, kit, code }: SlotAssignment,
  loadJob: LoadJob,
): Promise<(request: Request) => Promise<Request[]>> {
  const { spec, inputs, cwd } = kitJob;
  const statusFolder = new StatusFolder(kitJob.notes);
  const disk = inputs && new WorkersDisk(kit, inputs, statusFolder);
  setBaseFolders(kitJob);
  if (disk) {
    process.cwd = () => cwd;
    setRejectVeto(vetoMachineErrors);
    useDriversDisk(disk, SCRATCH, workOf(spec));
  } else process.chdir(cwd);

  /**
   * Reports a missing input file, if there is one, instead of the error that it caused in the
   * user's code.
   */
  const explain = async (error: unknown): Promise<never> => {
    await disk?.confirm();
    throw error;
  };
  const confirm = async (): Promise<void> => {
    await disk?.confirm();
    await statusFolder.confirmOpen();
  };

  if (code) await useBundledCode(code);
  const job = await loadJob(spec).catch(explain);
  let current: { stage: number; tasks: Task[] } | undefined;
  async function answer({ stage, task }: Request): Promise<Request[]> {
    if (task === undefined) return await confirm().then(() => plan(job, stage));
    if (current?.stage !== stage) current = { stage, tasks: await job.tasks(stage) };
    const asked = current.tasks[task]!;
    if (await job.manifest(asked)) return [];
    if (await statusFolder.addStart({ stage, task }) > MAX_STARTS) {
      throw new ShardlineError(
        `Gave up on ${asked.label}, which was started ${MAX_STARTS} times. ` +
          "Its workers keep disappearing, perhaps because they run out of memory",
      );
    }
    await job.runUnfinished(asked, report, confirm);
    return [];
  }
  return (request: Request) => answer(request).catch(explain);
}
