import { Hono } from "hono";
import { HTTPException } from "hono/http-exception";
import type { Manifest } from "../../../src/engine/job/stage.ts";
import { LruCache } from "../../../src/platform/lru_cache.ts";
import { quote } from "../../../src/platform/text.ts";
import {
  Commit,
  FailureReport,
  Heartbeat,
  Hello,
  Id,
  LeaseRequest,
  LIMITS,
  type Welcome,
} from "../protocol.ts";
import type { Coordinator } from "./coordinator.ts";
import { answer, jobOf, jsonOf, leaseOf, parse, workerOf } from "./requests.ts";

/** Joining, leases and commits. `localId` is the worker in the coordinator's own process. */
export function taskRoutes(coordinator: Coordinator, localId: string): Hono {
  const { scheduler, options: { version, leaseMs, eventLog } } = coordinator;
  /** Remembers winning leases, so that a repeated commit gets the same response as the first. */
  const winners = new LruCache<true>(10_000);
  const routes = new Hono();

  routes.put("/workers/:worker", async (c) => {
    const id = parse(Id, c.req.param("worker"));
    const hello = await jsonOf(c, Hello);
    if (hello.version !== version) {
      throw new HTTPException(409, {
        message: `The coordinator has Shardline ${quote(version)}, and the worker has ` +
          `${quote(hello.version)}. Install the same version on both`,
      });
    }
    scheduler.registry.join(id, hello, id === localId, coordinator.now());
    return answer(c, { leaseMs } satisfies Welcome);
  });

  routes.delete("/workers/:worker", (c) => {
    scheduler.leave(workerOf(c, coordinator));
    return answer(c, {});
  });

  routes.post("/workers/:worker/heartbeat", async (c) => {
    const heartbeat = await jsonOf(c, Heartbeat);
    return answer(c, scheduler.heartbeat(workerOf(c, coordinator), heartbeat));
  });

  routes.post("/workers/:worker/lease", async (c) => {
    const ask = await jsonOf(c, LeaseRequest);
    return answer(c, await scheduler.ask(workerOf(c, coordinator), ask, c.req.raw.signal));
  });

  routes.post("/leases/:lease/commit", async (c) => {
    const manifest = await jsonOf(c, Commit, LIMITS.manifestBytes) as Manifest;
    const id = c.req.param("lease");
    if (winners.get(id)) return answer(c, {});
    if (!scheduler.lease(id)) eventLog.totals.discardedCommits++;
    const [lease, job] = leaseOf(c, coordinator);
    job.check(lease, manifest);
    winners.set(id, true);
    await scheduler.commit(lease, manifest);
    return answer(c, {});
  });

  routes.post("/leases/:lease/failure", async (c) => {
    const failure = await jsonOf(c, FailureReport);
    scheduler.fail(leaseOf(c, coordinator)[0], failure);
    return answer(c, {});
  });

  routes.get("/jobs/:job", (c) => answer(c, jobOf(c, coordinator).jobPackage.description));

  routes.get("/bundles/:hash", (c) => {
    const { description, bundle } = coordinator.job?.jobPackage ?? {};
    if (bundle && description?.bundle === c.req.param("hash")) {
      return answer(c, bundle);
    }
    throw new HTTPException(410, { message: "No job here has this bundle" });
  });

  return routes;
}
