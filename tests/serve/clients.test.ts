import { describe, expect, test } from "bun:test";
import { join } from "node:path";
import { tableFromIPC } from "apache-arrow";
import { openDataset } from "../../src/mod.ts";
import { RUNTIMES } from "../support/command.ts";
import { builtIn, upTo } from "../support/datasets.ts";
import { flipByte, scratchFolders } from "../support/scratch.ts";
import { buildSample, copyOf, FILES, rawRequest, realServers, SHARD, textOf } from "./served.ts";

const scratch = scratchFolders();
const serve = realServers();
const [COUNT, LENGTH] = [3000, 3000];
const BUILT = await buildSample(scratch, { count: COUNT, length: LENGTH });
const dataset = await openDataset(builtIn(BUILT));

/** Each gives `[n, text]` for the rows of a body with those two columns. */
const PARSERS = {
  arrow: (bytes) => tableFromIPC(bytes).toArray().map(({ n, text }) => [n, text]),
  jsonl: (bytes) => linesIn(bytes).map((line) => Object.values(JSON.parse(line))),
  csv: (bytes) => linesIn(bytes).slice(1).map((line) => line.split(",")).map(([n, t]) => [+n, t]),
};
const linesIn = (bytes) => new TextDecoder().decode(bytes).trimEnd().split("\n");

async function checkClient(origin, index) {
  const format = Object.keys(PARSERS)[index % 3];
  // Some are large enough for threads, and some are not.
  const [from, count] = [index * 7, index % 5 === 0 ? 2000 : 300];
  const split = `train[${from}:${from + count}]`;
  const shuffled = index % 2 === 0;
  const query = `format=${format}&columns=n,text&split=${split}${shuffled ? `&seed=${index}` : ""}`;
  const rows = PARSERS[format](await (await fetch(`${origin}/stream/sample?${query}`)).bytes());
  const options = { split, shuffle: { seed: index }, columns: ["n"], workers: 0 };
  const order = shuffled
    ? await Array.fromAsync(dataset.read(options), ({ n }) => n)
    : upTo(count).map((i) => from + i);
  expect(rows.map(([n]) => n)).toEqual(order);
  expect(rows.every(([n, text]) => text === textOf(n, LENGTH))).toBe(true);
}

describe.each(RUNTIMES)("under %s", (runtime) => {
  test("50 clients at once each get their own stream", async () => {
    const { origin, output } = await serve(runtime, BUILT);
    await Promise.all(upTo(50).map((index) => checkClient(origin, index)));
    expect(output.stderr).toBe("");
  });

  test("a stalled client stops its own stream alone, and releases it by leaving", async () => {
    const script = join(import.meta.dirname, "counting_server.ts");
    const { origin, port, output } = await serve(runtime, BUILT, { script });
    const count = async () => (await (await fetch(`${origin}/counts`)).json())[1];
    const stalled = rawRequest(port, "/stream/sample?epochs=inf", { host: "localhost:1" });
    await stalled.started;
    // The sockets' buffers fill first. After that, other streams complete while this one gets
    // nothing.
    const seen = [];
    do {
      await checkClient(origin, 5);
      seen.unshift((await count()).chunks);
      expect(seen.length).toBeLessThan(30);
    } while (seen[0] !== seen[2]);
    expect(seen[0]).toBeLessThan(1000);

    stalled.socket.removeAllListeners("data").resume();
    while ((await count()).chunks < seen[0] + 100);
    stalled.socket.destroy();
    while (!(await count()).released);
    expect(output.stderr).toBe("");
  });

  test("damage after the first chunk resets the connection, and the server keeps running", async () => {
    const folder = copyOf(scratch, BUILT);
    flipByte(join(builtIn(folder), SHARD), 100_000);
    const { origin, port, child, done } = await serve(runtime, folder);
    for (const format of Object.keys(PARSERS)) {
      // With `skip`, the damage comes before the server has sent its headers.
      for (const skip of [0, 1030]) {
        const path = `/stream/sample?format=${format}&skip=${skip}`;
        const read = fetch(origin + path).then((response) => response.ok && response.bytes());
        expect(await read.catch(() => false)).toBe(false);
      }
    }
    // HTTP/1.0 has no other way to distinguish a truncated body from a complete one.
    const { error } = await rawRequest(port, "/stream/sample", { version: "1.0" }).read();
    expect(error?.code).toBe("ECONNRESET");
    expect((await fetch(`${origin}/api/datasets`)).status).toBe(200);
    child.kill();
    const lines = (await done).stderr.trimEnd().split("\n");
    expect(lines).toEqual(upTo(7).map(() => expect.stringContaining(`${SHARD} is damaged`)));
  });

  test("openDataset reads the served files, with a token in the URL", async () => {
    const { origin } = await serve(runtime, BUILT, { args: ["--token", "hush"] });
    const options = { split: "train[900:1100]", shuffle: { seed: 1 }, workers: 0 };
    const expected = await Array.fromAsync(dataset.read(options));
    for (const url of [`${origin}${FILES}?token=hush`, origin.replace("//", "//hush@") + FILES]) {
      const remote = await openDataset(url, { cacheDir: scratch() });
      expect(await Array.fromAsync(remote.read(options))).toEqual(expected);
    }
  });
});
