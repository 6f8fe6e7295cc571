import { expect, test } from "bun:test";
import { Buffer } from "node:buffer";
import { mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { FileHandle } from "../../src/store/file_handle.ts";
import { fileStore } from "../../src/store/file_store.ts";
import { scratchFolders } from "../support/scratch.ts";
import { appendingContract, storeContract } from "./contract.ts";

const scratch = scratchFolders();
storeContract(fileStore, scratch);
appendingContract(fileStore, scratch);

test("a listing follows links, but not in circles, and reports a broken one", async () => {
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
