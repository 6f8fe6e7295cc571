import { expect, test } from "bun:test";
import { Buffer } from "node:buffer";
import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import { join, relative } from "node:path";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { compressionOf } from "../../../src/formats/compression/compression.ts";
import { ShardlineError } from "../../../src/platform/errors.ts";
import { tar, zip } from "../../support/archives.ts";
import { works } from "../../support/command.ts";
import { COMPRESSED, TEXT, zstd } from "../../support/compressed.ts";
import { SEEDED } from "../../support/records.ts";
import { filesBelow, scratchFolders, writeFiles } from "../../support/scratch.ts";
import { withDownloads } from "./with_downloads.ts";

const scratch = scratchFolders();
const ENTRIES = [["./a/b.txt", "one"], ["c.txt", "stale"], ["c.txt", "two"], [".hidden", ""]];
const CONTENTS = { "a/b.txt": "one", "c.txt": "two", ".hidden": "" };

const contentsOf = ({ location }) =>
  Object.fromEntries(
    filesBelow(location).map((path) => [relative(location, path), fs.readFileSync(path, "utf8")]),
  );
const extractIn = (folder, name, options = {}) =>
  withDownloads(folder, options, (d) => d.extract(join(folder, name)));
const extract = (name, bytes, options) => extractIn(scratch({ [name]: bytes }), name, options);
const membersIn = (folder, name, options = {}) =>
  withDownloads(folder, options, (d) => Array.fromAsync(d.iterArchive(join(folder, name))));

const readsXz = await Promise.try(() => compressionOf(Buffer.from("\xfd7zXZ\0", "latin1"), "a"))
  .then(Boolean, () => false);
const withProgram = (name) => (input) => execFileSync(name, { input });
for (
  const [name, compress, available] of [
    ["gzip", gzipSync, true],
    ["zstd", zstd, true],
    ["bzip2", withProgram("bzip2"), works("bzip2", "--help")],
    ["xz", withProgram("xz"), readsXz && works("xz", "--help")],
  ]
) {
  test.skipIf(!available)(
    `${name} gives a file, or around a tar a folder, whatever the name`,
    async () => {
      expect(await (await extract("download", compress(TEXT))).text()).toBe(TEXT);
      const folder = scratch({ "a.zip": compress(tar(ENTRIES)) });
      expect(contentsOf(await extractIn(folder, "a.zip"))).toEqual(CONTENTS);
      expect(await membersIn(folder, "a.zip")).toHaveLength(3);
    },
  );
}

test("zip and tar give folders, and a result is named after its file", async () => {
  const folder = scratch({
    "pets.zip": zip(ENTRIES),
    "toys.tar": tar(ENTRIES),
    "rows.csv.gz": COMPRESSED.gz,
  });
  const { both, rows } = await withDownloads(
    folder,
    { extractDir: join(folder, "out") },
    (d) =>
      d.extract({
        both: [join(folder, "pets.zip"), d.manualDir.join("../toys.tar")],
        rows: join(folder, "rows.csv.gz"),
      }),
  );
  expect(both.map(contentsOf)).toEqual([CONTENTS, CONTENTS]);
  expect([...both, rows].map(({ name }) => name)).toEqual(["pets", "toys", "rows.csv"]);
  expect(rows.location).toStartWith(join(folder, "out/"));
});

test.each([
  ["rows.csv", TEXT],
  ["empty", ""],
  ["zeros.raw", Buffer.alloc(4096)],
  ["chance.raw", Buffer.from([0x1f, 0x8b, 0, 0, 0, 0])],
  ["arrays.npz", zip(ENTRIES)],
  ["sheet.XLSX", zip(ENTRIES)],
  ["expanded by a browser.gz", TEXT],
])("%s is returned unchanged", async (name, bytes) => {
  const [folder, log] = [scratch({ [name]: bytes }), []];
  expect((await extractIn(folder, name, { log })).location).toBe(join(folder, name));
  expect(log).toHaveLength(name.endsWith(".gz") ? 1 : 0);
});

test("compressed zeros are a file, and an empty archive is a folder without files", async () => {
  expect(await (await extract("mask.gz", gzipSync(Buffer.alloc(2048)))).size()).toBe(2048);
  for (const [name, bytes] of [["a.zip", zip([])], ["a.tgz", gzipSync(tar([]))]]) {
    expect(contentsOf(await extract(name, bytes))).toEqual({});
  }
});

test("an archive is extracted once, and again if it changes or its result is deleted", async () => {
  const folder = scratch({ "a.zip": zip(ENTRIES) });
  const [first, second] = await Promise.all([
    extractIn(folder, "a.zip"),
    extractIn(folder, "a.zip"),
  ]);
  fs.utimesSync(first.join("c.txt").location, 1, 1);
  expect([second, await extractIn(folder, "a.zip")]).toEqual([first, first]);
  expect(fs.statSync(first.join("c.txt").location).mtimeMs).toBe(1000);
  fs.rmSync(first.location, { recursive: true });
  writeFiles(`${join(first.location, "..")}.draft`, { "a/left by a kill": "" });
  expect(contentsOf(await extractIn(folder, "a.zip"))).toEqual(CONTENTS);
  writeFiles(folder, { "a.zip": zip([["new", "3"]]) });
  expect(contentsOf(await extractIn(folder, "a.zip"))).toEqual({ new: "3" });
});

test.each([
  ["leads out", tar([["ok", "1"], ["../../../out", "x"]])],
  ["leads out", zip([["ok", "1"], ["..\\out", "x"]])],
  ["its checksum is wrong", zip([["ok", "1"], ["bad", "x", { crc: 1 }]])],
  ["ends too early", tar([["ok", "1"], ["cut", "x".repeat(999)]]).subarray(0, 2000)],
])("a bad archive leaves nothing behind: %s", async (message, bytes) => {
  const folder = scratch({ archive: bytes });
  await expect(extractIn(folder, "archive")).rejects.toThrow(message);
  expect(filesBelow(folder)).toEqual([join(folder, "archive")]);
  await expect(membersIn(folder, "archive")).rejects.toThrow(message);
});

test.each(
  ["tar --format=gnu -cf", "tar --format=pax -cf", "zip -qry"].filter((line) =>
    works(line.slice(0, 3), "--help")
  ),
)(
  "links from %s become files if they point to a file in the archive, and are skipped otherwise",
  async (command) => {
    const long = `d/${"x".repeat(120)}`;
    const folder = scratch({ [`in/${long}`]: "data", outside: "private" });
    const links = {
      "d/near": long.slice(2),
      chain: "d/near",
      folder: "d",
      up: "../outside",
      loop: "loop",
      absolute: join(folder, "outside"),
    };
    for (const [name, target] of Object.entries(links)) {
      fs.symlinkSync(target, join(folder, "in", name));
    }
    fs.linkSync(join(folder, "in", long), join(folder, "in/hard"));
    const [program, ...flags] = command.split(" ");
    execFileSync(program, [...flags, "../a.pack", "."], { cwd: join(folder, "in") });
    const log = [];
    const root = await extractIn(folder, "a.pack", { log });
    expect(contentsOf(root)).toEqual({
      [long]: "data",
      "d/near": "data",
      chain: "data",
      hard: "data",
    });
    expect(fs.readdirSync(root.location).sort()).toEqual(["chain", "d", "hard"]);
    await membersIn(folder, "a.pack", { log });
    expect(log).toEqual([
      expect.stringContaining("Left out 4 links"),
      expect.stringContaining("skips the links"),
    ]);
  },
);

test("iterArchive gives readArchive's members, of an archive or a folder, and writes nothing", async () => {
  const folder = scratch({ "a.npz": zip(Object.entries(CONTENTS)) });
  writeFiles(join(folder, "plain"), CONTENTS);
  for (const name of ["a.npz", "plain"]) {
    expect(await membersIn(folder, name)).toEqual([
      { path: "a/b.txt", name: "b.txt", bytes: new TextEncoder().encode("one") },
      { path: "c.txt", name: "c.txt", bytes: new TextEncoder().encode("two") },
    ]);
  }
  expect(fs.existsSync(join(folder, "cache"))).toBe(false);
});

test("a damaged archive gives a result or a clear error", async () => {
  const samples = [
    zip(ENTRIES),
    tar([...ENTRIES, ["link", "", "2"]]),
    gzipSync(tar(ENTRIES)),
    COMPRESSED.bz2,
  ];
  const damage = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 3 });
  await fc.assert(
    fc.asyncProperty(
      fc.constantFrom(...samples),
      damage,
      fc.nat(40),
      async (sample, changes, cut) => {
        const bytes = Buffer.from(sample);
        for (const [at, byte] of changes) bytes[at % bytes.length] = byte;
        await extract("a", bytes.subarray(0, bytes.length - (cut % 2) * cut))
          .catch((error) => expect(error).toBeInstanceOf(ShardlineError));
      },
    ),
    SEEDED,
  );
});

test("a result that has lost a file, or the contents of one, is extracted again", async () => {
  const folder = scratch({ "a.zip": zip([["x", "1"], ["y", "2"]]) });
  const extract = () => withDownloads(folder, {}, (d) => d.extract(join(folder, "a.zip")));
  for (const markFailed of [fs.truncateSync, fs.rmSync]) {
    markFailed((await extract()).join("y").location);
    expect(await (await extract()).join("y").text()).toBe("2");
  }
});
