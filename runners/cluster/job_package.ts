import { dirname } from "node:path";
import type { Portable, RunnerOptions } from "../../src/engine/job/runner.ts";
import { currentFolder, homeFolder } from "../../src/platform/base_folders.ts";
import { isRemote } from "../../src/storage/location.ts";
import { packPortable } from "../shared/bundle/pack.ts";
import type { JobPackage } from "./coordinator/hosted_job.ts";
import { ReadPermissions } from "./coordinator/read_permissions.ts";

/** Bundles a job's code, and determines what its workers may read. `folder` is the job's folder. */
export async function packageJob(
  portable: Portable,
  folder: string,
  { attachments, maxWorkerBytes, coordinator: { tls } }: RunnerOptions,
): Promise<JobPackage> {
  const { name, entry, spec, inputs } = portable;
  const bundle = await packPortable(portable, attachments);

  const readable = new ReadPermissions(entry && dirname(entry), tls && [tls.key]);
  const stores = new Set<string>();
  function add(location: string): void {
    if (!isRemote(location)) return readable.add(location);
    // Keep only the origin, without any credentials.
    stores.add(location.replace(/^([^/]+\/\/)(?:[^/?#]*@)?([^/?#]*).*/s, "$1$2"));
  }
  attachments.share.forEach(add);
  for await (const locations of inputs()) locations.forEach(add);

  return {
    description: {
      name,
      spec,
      folder,
      bundle: bundle?.hash ?? null,
      stores: [...stores],
      maxWorkerBytes,
      cwd: currentFolder(),
      home: homeFolder(),
    },
    bundle: bundle?.bytes,
    readable,
  };
}
