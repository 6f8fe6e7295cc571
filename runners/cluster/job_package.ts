import { dirname } from "node:path";
import type { Portable, RunnerOptions } from "../../src/engine/job/runner.ts";
import { currentFolder, homeFolder } from "../../src/platform/base_folders.ts";
import { isRemote } from "../../src/storage/location.ts";
import { packPortable } from "../shared/bundle/pack.ts";
import type { Provisions } from "./coordinator/hosted_job.ts";
import { Readable } from "./coordinator/read_permissions.ts";

/** Bundles a job's code, and works out what its workers may read. `folder` is the job's own. */
export async function provide(
  portable: Portable,
  folder: string,
  { luggage, maxWorkerBytes, coordinator: { tls } }: RunnerOptions,
): Promise<Provisions> {
  const { name, entry, spec, inputs } = portable;
  const bundle = await packPortable(portable, luggage);

  const readable = new Readable(entry && dirname(entry), tls && [tls.key]);
  const stores = new Set<string>();
  function add(location: string): void {
    if (!isRemote(location)) return readable.add(location);
    // Without the login that a URL may have.
    stores.add(location.replace(/^([^/]+\/\/)(?:[^/?#]*@)?([^/?#]*).*/s, "$1$2"));
  }
  luggage.share.forEach(add);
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
