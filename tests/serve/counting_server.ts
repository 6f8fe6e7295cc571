// The real app and listener over ./data, with a count of what each stream has produced. A client
// names its stream in the Host header's port, and reads the counts at /counts.

import { Hono } from "hono";
import { listen } from "../../src/platform/http/listen.ts";
import { createApp } from "../../src/serve/app.ts";
import { openCatalogue } from "../../src/serve/catalogue.ts";

const app = createApp(await openCatalogue({ dataDir: "data" }));
const counts = {};

const counting = new Hono().get("/counts", (c) => c.json(counts)).get("*", async (c) => {
  const count = counts[new URL(c.req.url).port] = { chunks: 0, released: false };
  const response = await app.fetch(c.req.raw, c.env);
  const reader = response.body.getReader();
  const body = new ReadableStream({
    async pull(controller) {
      const { done, value } = await reader.read();
      if (done) return controller.close();
      count.chunks++;
      controller.enqueue(value);
    },
    async cancel() {
      await reader.cancel();
      count.released = true;
    },
  }, { highWaterMark: 0 });
  return new Response(body, response);
});

console.log((await listen(counting, { host: "127.0.0.1", port: 0 })).url);
