import { expect, test } from "bun:test";
import { Buffer } from "node:buffer";

const bytes = (text) => Buffer.from(text);

async function textAt(store, location, offset = 0, length = 100) {
  const target = Buffer.alloc(length);
  return target.toString("utf8", 0, await store.read(location, offset, target));
}

/**
 * What every store must do. `newFolder` returns the location of an empty folder in it, and `put`
 * writes a file from pieces of text.
 */
export function readingContract(store, newFolder, put) {
  const get = (...where) => textAt(store, ...where);

  test("a streamed file is read back by range", async () => {
    const file = `${newFolder()}/deep/er/file`;
    await put(file, "0123", "", "456789");
    expect(await store.stat(file)).toMatchObject({ kind: "file", size: 10 });
    expect([await get(file, 3, 4), await get(file, 8), await get(file, 20)]).toEqual([
      "3456",
      "89",
      "",
    ]);
  });

  test("a missing file has no stat, and the error from reading it names it", async () => {
    const file = `${newFolder()}/absent`;
    expect(await store.stat(file)).toBeUndefined();
    await expect(get(file)).rejects.toThrow("absent: there is no such file");
  });

  test("the stamp changes with the contents", async () => {
    const file = `${newFolder()}/file`;
    await put(file, "one");
    const { stamp } = await store.stat(file);
    await put(file, "three");
    expect((await store.stat(file)).stamp).not.toBe(stamp);
  });

  test("an empty file exists, and has no bytes", async () => {
    const file = `${newFolder()}/empty`;
    await put(file);
    expect(await store.stat(file)).toMatchObject({ kind: "file", size: 0 });
    expect(await get(file)).toBe("");
  });

  test("one file can be read concurrently", async () => {
    const file = `${newFolder()}/file`;
    const letters = [..."abcdefghijklmnop"];
    await put(file, ...letters);
    expect(await Promise.all(letters.map((_, i) => get(file, i, 1)))).toEqual(letters);
  });
}

/** What a store that can write must do. */
export function storeContract(store, newFolder) {
  const get = (...where) => textAt(store, ...where);

  async function put(location, ...parts) {
    const writer = await store.write(location, { durable: true });
    for (const part of parts) await writer.write(bytes(part));
    await writer.close();
  }

  const names = async (folder, accept) =>
    (await Array.fromAsync(store.list(folder, accept))).map((file) => file.name);

  readingContract(store, newFolder, put);

  test("an aborted write leaves nothing", async () => {
    const folder = newFolder();
    const writer = await store.write(`${folder}/file`);
    await writer.write(bytes("partial"));
    await writer.abort();
    expect(await names(folder)).toEqual([]);
  });

  test("a listing is recursive, sorted as flat keys, and can be pruned", async () => {
    const folder = newFolder();
    const all = ["B", "a.txt", "a/b/c", "a/z", "a0"];
    for (const name of all.toReversed()) await put(`${folder}/${name}`, name);
    expect(await names(folder)).toEqual(all);
    expect(await names(folder, (name) => name !== "a/b" && name !== "B")).toEqual([
      "a.txt",
      "a/z",
      "a0",
    ]);
    expect(await names(`${folder}/absent`)).toEqual([]);
  });

  test("files and folders are copied, moved and deleted", async () => {
    const folder = newFolder();
    await put(`${folder}/one`, "contents");
    await store.copy(`${folder}/one`, `${folder}/a/two`);
    await store.delete(`${folder}/one`);
    await store.move(`${folder}/a`, `${folder}/b/c`);
    expect(await names(folder)).toEqual(["b/c/two"]);
    expect(await get(`${folder}/b/c/two`)).toBe("contents");
    for (const _ of [1, 2]) await store.delete(`${folder}/b`);
    expect(await names(folder)).toEqual([]);
  });

  test("exactly one concurrent createIfAbsent wins, and exactly one compareAndSwap", async () => {
    const folder = newFolder();
    const file = `${folder}/file`;
    const race = async (attempt) => {
      const won = await Promise.all([0, 1, 2, 3, 4].map(attempt));
      expect(won.filter(Boolean)).toHaveLength(1);
      return won.indexOf(true);
    };
    const creator = await race((i) => store.createIfAbsent(file, bytes(`made ${i}`)));
    expect(await get(file)).toBe(`made ${creator}`);
    const swapper = await race((i) =>
      store.compareAndSwap(file, bytes(`made ${creator}`), bytes(`next ${i}`))
    );
    expect(await get(file)).toBe(`next ${swapper}`);
    await race(() => store.compareAndSwap(file, bytes(`next ${swapper}`)));
    expect(await names(folder)).toEqual([]);
  });
}

/** What a store on a disk must also do. */
export function appendingContract(store, newFolder) {
  test("an appending write continues at the end of the file, and is visible before it is closed", async () => {
    const file = `${newFolder()}/new/file`;
    for (const [part, whole] of [["012", "012"], ["345", "012345"]]) {
      const writer = await store.write(file, { append: true });
      await writer.write(bytes(part));
      expect(await textAt(store, file)).toBe(whole);
      await writer.close();
    }
  });
}
