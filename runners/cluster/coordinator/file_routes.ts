import { Buffer } from "node:buffer";
import { Hono } from "hono";
import * as v from "valibot";
import { digest } from "../../../src/platform/digest.ts";
import { codeOf, ShardlineError } from "../../../src/platform/errors.ts";
import { displayPath } from "../../../src/platform/text.ts";
import { fileStore } from "../../../src/storage/local/file_store.ts";
import { namesInFolder } from "../../../src/storage/local/names.ts";
import { realLocation } from "../../../src/storage/local/paths.ts";
import { releaseBuffer, takeBuffer } from "../chunk_buffers.ts";
import { type Entries, type FileAnswer, Folder, LIMITS, Paths, Ranges } from "../protocol.ts";
import type { Coordinator } from "./coordinator.ts";
import type { HostedJob } from "./hosted_job.ts";
import { answer, bytesOf, jobOf, jsonOf, leaseOf, parse } from "./requests.ts";

const flag = v.pipe(
  v.optional(v.picklist(["true", "false"]), "false"),
  v.transform((text) => text === "true"),
);
const ChunkPosition = v.object({
  offset: v.pipe(v.string(), v.regex(/^\d{1,15}$/), v.transform(Number)),
  durable: flag,
  last: flag,
});

/** Returns an error for one file as a value, so that it does not fail the rest of its batch. */
async function answerFor<T>(
  { jobPackage: { readable } }: HostedJob,
  given: string,
  use: (path: string) => T | Promise<T>,
): Promise<FileAnswer<T>> {
  const path = readable.check(given);
  if (path === undefined) {
    const error = `Cannot read ${displayPath(given)}: workers may read only the job's inputs. ` +
      "To let them, give the build --share with that file or a folder above it";
    return { error, denied: true };
  }
  try {
    return { value: await use(path) };
  } catch (error) {
    if (!(error instanceof ShardlineError)) throw error;
    // Workers' connections can exhaust the file descriptors, which does not mean the file is bad.
    const isOutOfDescriptors = ["EMFILE", "ENFILE"].includes(String(codeOf(error.cause)));
    return { error: error.message, denied: isOutOfDescriptors || undefined };
  }
}

/** Routes for the parts of the coordinator's disk that a job's workers may use. */
export function fileRoutes(coordinator: Coordinator): Hono {
  const { totals } = coordinator.options.eventLog;
  const routes = new Hono();

  routes.post("/jobs/:job/stat", async (c) => {
    const [paths, job] = [await jsonOf(c, Paths), jobOf(c, coordinator)];
    const statOf = async (path: string): Promise<unknown> => await fileStore.stat(path) ?? null;
    return answer(c, await Promise.all(paths.map((path) => answerFor(job, path, statOf))));
  });

  routes.post("/jobs/:job/list", async (c) => {
    const [{ path }, job] = [await jsonOf(c, Folder), jobOf(c, coordinator)];
    const entriesOf = (folder: string): Entries => ({
      ...namesInFolder(folder),
      identity: digest([job.id, realLocation(folder)]),
    });
    return answer(c, await answerFor(job, path, entriesOf));
  });

  // The response has the bytes of each range in turn, and then a JSON list of each read's outcome.
  routes.post("/jobs/:job/read", async (c) => {
    const [ranges, job] = [await jsonOf(c, Ranges), jobOf(c, coordinator)];
    const size = ranges.reduce((sum, [, , length]) => sum + length, 0);
    const buffer = takeBuffer();
    const answers = [];
    let at = 0;
    for (const [given, offset, length] of ranges) {
      const target = buffer.subarray(at, at += length);
      const outcome = await answerFor(job, given, (path) => fileStore.read(path, offset, target));
      // Zero the unread part, which holds old data of this process.
      target.fill(0, "value" in outcome ? outcome.value : 0);
      answers.push(outcome);
    }
    const trailer = Buffer.from(JSON.stringify(answers));
    const body = size + trailer.length <= buffer.length
      ? buffer.subarray(0, size + trailer.copy(buffer, size))
      : Buffer.concat([buffer.subarray(0, size), trailer]);
    totals.bytesSent += size;
    const response = await answer(c, body);
    releaseBuffer(buffer);
    return response;
  });

  routes.put("/leases/:lease/files/:name", async (c) => {
    const position = parse(ChunkPosition, c.req.query());
    const buffer = takeBuffer();
    const bytes = await bytesOf(c, LIMITS.chunkBytes, buffer);
    const [lease, job] = leaseOf(c, coordinator);
    const name = job.ownName(lease, c.req.param("name"));
    await job.uploadsOf(lease).append(name, { ...position, bytes }).catch((error: unknown) => {
      // An error on the coordinator's disk is not the worker's fault, so end the job.
      if (error instanceof ShardlineError) coordinator.scheduler.abort(error);
      throw error;
    });
    releaseBuffer(buffer);
    totals.bytesReceived += bytes.length;
    return answer(c, {});
  });

  routes.delete("/leases/:lease/files/:name", async (c) => {
    const [lease, job] = leaseOf(c, coordinator);
    await job.uploadsOf(lease).remove(job.ownName(lease, c.req.param("name")));
    return answer(c, {});
  });

  return routes;
}
