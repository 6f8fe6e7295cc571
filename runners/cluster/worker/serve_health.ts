import { messageOf, ShardlineError } from "../../../src/platform/errors.ts";
import { listen, type Listener } from "../../../src/platform/http/listen.ts";
import { checkCount } from "../../../src/platform/options.ts";
import { healthRoutes } from "../health.ts";

/** Listens on every address, since a probe comes from outside the worker's container. */
export function serveHealth(port: number): Promise<Listener> {
  checkCount("--health_port", port, 1, 65_535);
  return listen(healthRoutes(), { host: "0.0.0.0", port }).catch((error: unknown) => {
    throw new ShardlineError(messageOf(error).replace(/--port.*/, "--health_port"));
  });
}
