// A program that uses the folder in its argument, here and in a worker thread, and prints what it read.

import { Buffer } from "node:buffer";
import { once } from "node:events";
import process from "node:process";
import { isMainThread, parentPort, Worker, workerData } from "node:worker_threads";
import { readIfPresent, writeFile } from "../../src/storage/bytes.ts";
import { storeFor } from "../../src/storage/location.ts";
import { detour } from "./cloud_detour.ts";

if (process.env.DETOUR) detour(process.env.DETOUR);

async function use(folder) {
  const store = storeFor(folder);
  const large = Buffer.alloc(9 << 20, "0123456");
  await writeFile(`${folder}/a/large +%`, large);
  await writeFile(`${folder}/a/empty`, "");
  await store.move(`${folder}/a`, `${folder}/b`);
  const writer = await store.write(`${folder}/given up`);
  await writer.write(large);
  await writer.abort();
  const names = (await Array.fromAsync(store.list(folder))).map(({ name }) => name);
  const same = large.equals(await readIfPresent(`${folder}/b/large +%`));
  await store.delete(folder);
  return { names, same };
}

const [job, location] = isMainThread ? process.argv.slice(2) : workerData;
const result = job === "use"
  ? await use(`${location}/${isMainThread}`)
  : Buffer.from(await readIfPresent(location)).toString("hex");
if (isMainThread) {
  const worker = new Worker(new URL(import.meta.url), { workerData: [job, location] });
  console.log(JSON.stringify([result, ...await once(worker, "message")]));
  await worker.terminate();
} else parentPort.postMessage(result);
