// A mirror of Wikimedia's dumps on this machine, for the tests and the benchmark.

import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { ROOT } from "./fixtures.ts";

/** The first 206 pages of an English dump. It is kept beside the checkout, and may be absent. */
export const CORPUS_DUMP = join(ROOT, "../shared/corpus/wikipedia/enwiki-pages-articles.xml.bz2");

type Files = Record<string, string | Uint8Array>;

/** The files of a dump by their paths on a mirror. `job` overrides what its status says. */
export function dumpOf(parts: Uint8Array[], { folder = "enwiki/20200301", job = {} } = {}): Files {
  const stem = `${folder.replace("/", "-")}-pages-articles-multistream`;
  const named = parts.map((bytes, i) => [`${stem}${i + 1}.xml.bz2`, bytes] as const);
  const files = {
    ...Object.fromEntries(named.map(([name, { length }]) => [name, { size: length }])),
    // Real dumps list their indexes too. Nothing should ask for this one.
    [`${stem}-index.txt.bz2`]: { size: 1 },
  };
  const status = { jobs: { articlesmultistreamdump: { status: "done", files, ...job } } };
  return {
    [`/${folder}/dumpstatus.json`]: JSON.stringify(status),
    ...Object.fromEntries(named.map(([name, bytes]) => [`/${folder}/${name}`, bytes])),
  };
}

/** Serves `files` on the loopback address while `use` runs. */
export async function withMirror<T>(files: Files, use: (url: string) => Promise<T>): Promise<T> {
  const server = createServer((request, response) => {
    const body = files[request.url!];
    response.statusCode = body === undefined ? 404 : 200;
    response.end(body);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  try {
    return await use(`http://127.0.0.1:${(server.address() as AddressInfo).port}`);
  } finally {
    server.close();
    server.closeAllConnections();
  }
}
