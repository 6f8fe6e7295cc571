import { Buffer } from "node:buffer";
import { createServer, request } from "node:http";

/** What can befall a request. */
export const FAULTS = [
  "drop",
  "drop answer",
  "swallow",
  "delay",
  "repeat",
  "echo",
  "damage",
  "damage answer",
];

/**
 * Passes requests on to a port of this machine. `choose` may name a fault for a request, `random`
 * decides its details, and `heard` is told each answer.
 */
export async function faultProxy(port, { choose, random, heard = () => {} }) {
  const timers = new Set();
  const later = (ms) => new Promise((resolve) => timers.add(setTimeout(resolve, ms)));
  const damaged = (bytes) => {
    const copy = Buffer.from(bytes);
    copy[Math.floor(random() * copy.length)] ^= 1;
    return copy;
  };

  function forward({ method, url, headers }, body, client) {
    return new Promise((resolve, reject) => {
      const onward = request({ host: "127.0.0.1", port, method, path: url, headers, agent: false });
      client?.on(
        "close",
        () => client.writableEnded || onward.destroy(new Error("The client left")),
      );
      onward.on("error", reject).on("response", (answer) => {
        Array.fromAsync(answer).then((chunks) => {
          const { statusCode: status, headers } = answer;
          const bytes = Buffer.concat(chunks);
          heard({ method, url, status, bytes });
          resolve({ status, headers, bytes });
        }, reject);
      }).end(body);
    });
  }

  const server = createServer(async (incoming, outgoing) => {
    try {
      const body = Buffer.concat(await Array.fromAsync(incoming));
      const fault = choose(incoming);
      if (fault === "swallow") return;
      if (fault === "drop") throw new Error(fault);
      if (fault === "delay") await later(600 * random());
      if (fault === "repeat") forward(incoming, body).catch(() => {});
      if (fault === "echo") {
        later(1500 * random()).then(() => forward(incoming, body)).catch(() => {});
      }
      const sent = fault === "damage" ? damaged(body) : body;
      const { status, headers, bytes } = await forward(
        incoming,
        sent,
        fault ? undefined : outgoing,
      );
      if (fault === "drop answer") throw new Error(fault);
      const { connection: _, "transfer-encoding": __, ...kept } = headers;
      outgoing.writeHead(status, kept).end(fault === "damage answer" ? damaged(bytes) : bytes);
    } catch {
      incoming.socket.destroy();
    }
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    close() {
      timers.forEach(clearTimeout);
      server.close();
      server.closeAllConnections();
    },
  };
}
