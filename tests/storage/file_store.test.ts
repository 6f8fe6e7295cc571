import { expect, test } from "bun:test";
import { Buffer } from "node:buffer";
import {
  closeSync,
  existsSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  symlinkSync,
  writeSync,
} from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { FileHandle } from "../../src/storage/file_handle.ts";
import { DirectWriter } from "../../src/storage/local/direct_writer.ts";
import { fileStore } from "../../src/storage/local/file_store.ts";
import { upTo } from "../support/datasets.ts";
import { scratchFolders } from "../support/scratch.ts";
import { appendingContract, storeContract } from "./contract.ts";

const scratch = scratchFolders();
storeContract(fileStore, scratch);
appendingContract(fileStore, scratch);

test("a listing follows links, but not cycles, and reports a broken link", async () => {
  const folder = scratch({ "real/file": "" });
  symlinkSync(join(folder, "real"), join(folder, "link"));
  symlinkSync(folder, join(folder, "real/up"));
  const list = async () => (await Array.fromAsync(fileStore.list(folder))).map(({ name }) => name);
  expect(await list()).toEqual(["link/file", "real/file"]);
  symlinkSync(join(folder, "gone"), join(folder, "broken"));
  await expect(list()).rejects.toThrow("broken: it is a broken link");
});

test("a process that died in the middle of a swap does not block the next", async () => {
  const file = join(scratch({ file: "old" }), "file");
  mkdirSync(`${file}.swapping`);
  expect(await fileStore.compareAndSwap(file, Buffer.from("old"), Buffer.from("new"))).toBe(true);
});

test("a handle gives bytes, text and a stream", async () => {
  const long = "é".repeat(300_000);
  const folder = new FileHandle(scratch({
    "a/long.txt": long,
    wide: Buffer.from("\ufeffwide é", "utf16le"),
    latin: Buffer.from("caf\xe9", "latin1"),
  }));
  const file = folder.join("a", "long.txt");
  expect([file.name, (await file.bytes()).length]).toEqual(["long.txt", 600_000]);
  expect(await new Response(file.stream()).text()).toBe(long);
  expect(await folder.join("wide").text()).toBe("wide é");
  expect(await folder.join("latin").text("windows-1252")).toBe("café");
  await expect(folder.join("latin").text()).rejects.toThrow("latin: it is not utf-8 text");
  await expect(folder.join("a").bytes()).rejects.toThrow("it is a folder");
});

const MiB = 2 ** 20;
const MANY = Buffer.concat(upTo(11 * 256).map((n) => Buffer.alloc(4096, `${n},`)));

async function writeDurably(path, size, step) {
  const writer = await fileStore.write(path, { durable: true });
  const reused = new Uint8Array(step);
  for (let at = 0; at < size; at += step) {
    await writer.write(reused.subarray(0, MANY.copy(reused, 0, at, Math.min(size, at + step))));
  }
  return writer;
}

test.each([
  [4 * MiB, MiB],
  [4 * MiB + 1, 4 * MiB],
  [8 * MiB, 11 * MiB],
  [11 * MiB - 7, 300_001],
])(
  "two durable files of %d bytes, written concurrently %d at a time, are complete",
  async (size, step) => {
    const paths = ["a", "b"].map((name) => join(scratch(), name));
    await Promise.all(paths.map(async (path) => (await writeDurably(path, size, step)).close()));
    for (const path of paths) expect(readFileSync(path).equals(MANY.subarray(0, size))).toBe(true);
  },
);

test.skipIf(process.platform !== "linux")(
  "a write that the system refuses as direct I/O falls back to buffered I/O",
  async () => {
    // Direct writes must start on a block of the disk.
    const [path, start] = [join(scratch({ a: "x" }), "a"), 1];
    const descriptor = openSync(path, "r+");
    const writer = DirectWriter.open(
      path,
      start,
      (bytes, at) => Promise.resolve(writeSync(descriptor, bytes, 0, bytes.length, at)),
    );
    await writer.write(MANY);
    await writer.finish();
    await writer.release();
    closeSync(descriptor);
    expect(readFileSync(path).subarray(start).equals(MANY)).toBe(true);
  },
);

test.skipIf(process.platform !== "linux")(
  "an aborted write of a large file leaves nothing open",
  async () => {
    const path = join(scratch(), "a");
    const countOpen = () => readdirSync("/proc/self/fd").length;
    const before = countOpen();
    await (await writeDurably(path, 9 * MiB, MiB)).abort();
    expect([existsSync(path), countOpen()]).toEqual([false, before]);
  },
);
