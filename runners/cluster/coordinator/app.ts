import { Hono } from "hono";
import { HTTPException } from "hono/http-exception";
import { messageOf } from "../../../src/platform/errors.ts";
import { guard } from "../../../src/platform/http/access.ts";
import { safeHeaders } from "../../../src/platform/http/headers.ts";
import { quote } from "../../../src/platform/text.ts";
import { healthRoutes } from "../health.ts";
import { PROTOCOL, PROTOCOL_HEADER, ROOT } from "../protocol.ts";
import { watchRoutes } from "../watch/routes.ts";
import type { Coordinator } from "./coordinator.ts";
import { fileRoutes } from "./file_routes.ts";
import { taskRoutes } from "./task_routes.ts";

/** `localId` is the worker in the coordinator's own process. */
export function createApp(
  coordinator: Coordinator,
  { token, localId }: { token: string; localId: string },
): Hono {
  const app = new Hono();
  app.use((c, next) => {
    c.header(PROTOCOL_HEADER, PROTOCOL);
    return safeHeaders(c, next);
  });
  app.route("/", healthRoutes());
  app.use(guard({ token, isPage: (path) => path === "/" }));
  app.route(ROOT, taskRoutes(coordinator, localId));
  app.route(ROOT, fileRoutes(coordinator));
  app.get("/", async (_, next) => {
    await next();
    coordinator.notePageShown();
  });
  app.route("/", watchRoutes(() => coordinator.status()));
  app.notFound((c) => {
    const error = `Nothing is at ${quote(c.req.path)}. ` +
      `This is the coordinator of Shardline ${coordinator.options.version}`;
    return c.json({ error }, 404);
  });
  app.onError((error, c) =>
    c.json({ error: messageOf(error) }, error instanceof HTTPException ? error.status : 500)
  );
  return app;
}
