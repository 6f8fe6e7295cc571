import { expect, test } from "bun:test";
import { basename, dirname, join } from "node:path";
import { Buffer } from "node:buffer";
import * as fs from "node:fs";
import fc from "fast-check";
import { joinFiles, splitFiles } from "../../../runners/shared/bundle/format.ts";
import { packCode } from "../../../runners/shared/bundle/pack.ts";
import { unpackCode } from "../../../runners/shared/bundle/unpack.ts";
import { ShardlineError } from "../../../src/platform/errors.ts";
import { BOTH_RUNTIMES, RUNTIMES, until } from "../../support/command.ts";
import { SEEDED } from "../../support/records.ts";
import { flipByte, scratchFolders } from "../../support/scratch.ts";
import { side, startSide, tarball, wordsOf } from "./travel.ts";

const scratch = scratchFolders();

/** A bundle with one package, and a cache for it. */
async function prepare(scripts) {
  const cacheDir = scratch({
    "main.ts": `export { default } from "a";`,
    "a.tgz": tarball({ name: "a", scripts }, { "index.js": "module.exports = () => 1;" }),
  });
  const extraPackages = [join(cacheDir, "a.tgz")];
  const { hash, bytes } = await packCode({ entry: join(cacheDir, "main.ts"), extraPackages });
  const blob = join(cacheDir, "blob");
  fs.writeFileSync(blob, bytes);
  const seen = { fetches: 0, said: [] };
  const unpack = (options) =>
    unpackCode({
      hash,
      cacheDir,
      runScripts: true,
      fetch: () => (seen.fetches++, Promise.resolve(bytes)),
      log: (line) => seen.said.push(line),
      ...options,
    });
  const request = { act: "unpack", blob, cacheDir, runScripts: true };
  return { cacheDir, bytes, seen, unpack, request, cache: join(cacheDir, "bundles-v1") };
}

test("a bundle is fetched once, and once more for a worker that runs no scripts", async () => {
  const { seen, unpack } = await prepare();
  const folder = await unpack();
  expect([await unpack(), seen.fetches]).toEqual([folder, 1]);
  expect(await unpack({ runScripts: false })).not.toBe(folder);
  expect(seen.fetches).toBe(2);
});

test("bytes that do not match the hash are refused, and so is a malformed hash", async () => {
  const { bytes, cache, unpack } = await prepare();
  await expect(unpack({ fetch: () => bytes.subarray(1) })).rejects.toThrow("arrived damaged");
  await expect(unpack({ hash: "../a" })).rejects.toThrow(`"../a" is not a SHA-256`);
  expect(fs.readdirSync(cache)).toEqual([]);
});

test("a cache folder that cannot be created is reported", async () => {
  const { cacheDir, unpack } = await prepare();
  await expect(unpack({ cacheDir: join(cacheDir, "blob") })).rejects.toThrow(
    /^Cannot write .*blob/,
  );
});

test.each([
  ["code.mjs", (path) => flipByte(path, 9)],
  ["manifest.json", fs.rmSync],
  ["seal.json", (path) => fs.truncateSync(path, 9)],
  ["node_modules/a/index.js", (path) => fs.truncateSync(path)],
])("damage to %s is repaired", async (name, damage) => {
  const { seen, unpack } = await prepare();
  const path = join(await unpack(), name);
  const before = fs.readFileSync(path);
  damage(path);
  await unpack();
  expect([fs.readFileSync(path), seen.fetches]).toEqual([before, 2]);
  expect(seen.said.join()).toContain("is damaged");
});

test("only one of several concurrent processes fetches a bundle", async () => {
  const { cacheDir, cache, request } = await prepare();
  const all = await Promise.all(
    [...BOTH_RUNTIMES, ...BOTH_RUNTIMES].map((runtime) =>
      side(wordsOf(runtime), cacheDir, request)
    ),
  );
  expect(all.filter(({ fetched }) => fetched)).toHaveLength(1);
  expect(fs.readdirSync(cache).map((name) => join(cache, name)))
    .toEqual([...new Set(all.map(({ folder }) => folder))]);
});

/** An install script that waits for as long as a file exists. */
function gate() {
  const [closed, reached] = ["closed", "reached"].map((name, i) =>
    join(scratch(i ? {} : { closed: "" }), name)
  );
  const install = `sh -c 'echo $$ > ${reached}; while test -e ${closed}; do sleep 0.05; done'`;
  return {
    install,
    open: () => fs.rmSync(closed),
    reached: () => until(() => fs.existsSync(reached)),
  };
}

test.each(RUNTIMES)(
  "%s, killed during an install, does not block the next one",
  async (runtime) => {
    const { install, open, reached } = gate();
    const { cacheDir, request, unpack, seen } = await prepare({ install });
    const { child, done } = startSide(wordsOf(runtime), cacheDir, request);
    await reached();
    child.kill("SIGKILL");
    await done;
    open();
    expect(fs.existsSync(join(await unpack(), "node_modules/a/index.js"))).toBe(true);
    expect(seen.fetches).toBe(1);
  },
);

test("a signal aborts an install", async () => {
  const { install, reached } = gate();
  const { cache, unpack } = await prepare({ install });
  const controller = new AbortController();
  const outcome = unpack({ signal: controller.signal }).catch((error) => error);
  await reached();
  controller.abort("enough");
  expect([await outcome, fs.readdirSync(cache)]).toEqual(["enough", []]);
});

test("bundles that are unused for a month are deleted, and so are old drafts", async () => {
  const { cache, unpack } = await prepare();
  const folder = await unpack();
  const name = (digit, rest = "") => `${digit.repeat(64)}-plain${rest}`;
  const ages = [[name("0"), 31], [name("1"), 29], [name("2", ".a.draft"), 2], [
    name("3", ".a.draft"),
    0,
  ]];
  for (const [name, days] of [...ages, [basename(folder), 40]]) {
    const [path, then] = [join(dirname(folder), name), new Date(Date.now() - days * 86_400_000)];
    fs.mkdirSync(path, { recursive: true });
    fs.utimesSync(path, then, then);
  }
  await unpack();
  expect(fs.readdirSync(cache).sort())
    .toEqual([name("1"), name("3", ".a.draft"), basename(folder)].sort());
});

test("another format, and a file outside the folder, are refused", () => {
  expect(() => splitFiles(Buffer.from("shardline bundle 2\n[]\n")))
    .toThrow("it has format 2, and this Shardline reads 1");
  expect(() => splitFiles(joinFiles(new Map([["../a", Buffer.alloc(1)]])))).toThrow("is damaged");
});

test("packed files unpack unchanged, and damage gives a clear error", () => {
  const files = fc.uniqueArray(
    fc.tuple(fc.stringMatching(/^[a-zé]{1,4}(\/\w{1,4})?$/), fc.uint8Array()),
    { selector: ([name]) => name },
  );
  fc.assert(
    fc.property(files, fc.nat(), fc.nat(255), (list, at, byte) => {
      const bytes = joinFiles(new Map(list));
      expect([...splitFiles(bytes)].map(([name, file]) => [name, new Uint8Array(file)])).toEqual(
        list,
      );
      expect(() => splitFiles(bytes.subarray(0, at % bytes.length))).toThrow(ShardlineError);
      bytes[at % bytes.length] = byte;
      try {
        splitFiles(bytes);
      } catch (error) {
        expect(error).toBeInstanceOf(ShardlineError);
      }
    }),
    SEEDED,
  );
});
