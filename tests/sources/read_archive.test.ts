import { describe, expect, test } from "bun:test";
import { Buffer } from "node:buffer";
import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import { join } from "node:path";
import { crc32, gzipSync } from "node:zlib";
import fc from "fast-check";
import { seededRandom } from "../../scripts/random.ts";
import { readArchive } from "../../src/mod.ts";
import { tar, TAR_END, tarEntry, tarHeader, zip } from "../support/archives.ts";
import { RUNTIMES, works } from "../support/command.ts";
import { base64, COMPRESSED, zstd } from "../support/compressed.ts";
import { upTo } from "../support/datasets.ts";
import { notRefused, outcomes, readSkipping, truncations } from "../support/outcomes.ts";
import { SEEDED } from "../support/records.ts";
import { scratchFolders } from "../support/scratch.ts";

const scratch = scratchFolders();
const fileWith = (bytes) => join(scratch({ archive: bytes }), "archive");
const pairs = (members) => members.map(({ path, bytes }) => [path, String(Buffer.from(bytes))]);
const read = async (bytes, options) => pairs(await readArchive(fileWith(bytes), options).collect());
const skipping = (bytes, options) => readSkipping(readArchive(fileWith(bytes), options));
const WRITERS = [["tar", tar], ["zip", zip]];

const PAIR = [["a.txt", "one"], ["b/c.txt", "two"]];
/** `PAIR`, as the real programs wrote it. */
const REAL = {
  "tar.bz2": base64(
    "QlpoOTFBWSZTWZnimMAAAFRbgMkAQAH/gAAoegGewAQYIAByEpQ0DRoBoA3qgkUU2kepgQP0kaaNi8uP3q0kUBtAtccyodDMZRJMVTYmWi1xQRUYBEcxYDOSxbkYTOx5oEDIJki8qKZp2Ii574+USQhDpCL2gMfi7kinChITPFMYAA==",
  ),
  "zip64.zip": base64(
    "UEsDBC0AAAAAAAAAIVjxhmx6//////////8FABQAYS50eHQBABAAAwAAAAAAAAADAAAAAAAAAG9uZVBLAwQtAAAAAAAAACFYZorKEf//////////BwAUAGIvYy50eHQBABAAAwAAAAAAAAADAAAAAAAAAHR3b1BLAQIeAy0AAAAAAAAAIVjxhmx6AwAAAP////8FAAwAAAAAAAEAAACkgQAAAABhLnR4dAEACAADAAAAAAAAAFBLAQIeAy0AAAAAAAAAIVhmisoRAwAAAP////8HAAwAAAAAAAEAAACkgToAAABiL2MudHh0AQAIAAMAAAAAAAAAUEsGBiwAAAAAAAAAHgMtAAAAAAAAAAAAAgAAAAAAAAACAAAAAAAAAIAAAAAAAAAAdgAAAAAAAABQSwYHAAAAAPYAAAAAAAAAAQAAAFBLBQYAAAAAAgACAIAAAAD/////AAA=",
  ),
  "descriptors.zip": base64(
    "UEsDBBQACAAIAAAAIVgAAAAAAAAAAAMAAAAFAAAAYS50eHTLz0sFAFBLBwjxhmx6BQAAAAMAAABQSwMEFAAIAAgAAAAhWAAAAAAAAAAAAwAAAAcAAABiL2MudHh0KynPBwBQSwcIZorKEQUAAAADAAAAUEsBAh4DFAAIAAgAAAAhWPGGbHoFAAAAAwAAAAUAAAAAAAAAAQAAAKSBAAAAAGEudHh0UEsBAh4DFAAIAAgAAAAhWGaKyhEFAAAAAwAAAAcAAAAAAAAAAQAAAKSBOAAAAGIvYy50eHRQSwUGAAAAAAIAAgBoAAAAcgAAAAAA",
  ),
};
const ENCRYPTED = base64(
  "UEsDBAoACQAAAAAAIVjxhmx6DwAAAAMAAAAFAAAAYS50eHRXyjrHFGNDnREHc2zM/E9QSwcI8YZseg8AAAADAAAAUEsBAh4DCgAJAAAAAAAhWPGGbHoPAAAAAwAAAAUAAAAAAAAAAQAAAKSBAAAAAGEudHh0UEsFBgAAAAABAAEAMwAAAEIAAAAAAA==",
);

describe.each(RUNTIMES)("under %s", (runtime) => {
  const readEach = (files) => outcomes(runtime, scratch(), "readArchive", files);
  const plain = tar(PAIR);
  const all = { ...REAL, tar: plain, tgz: gzipSync(plain), tzst: zstd(plain), zip: zip(PAIR) };
  const members = [
    { path: "a.txt", name: "a.txt", bytes: "one" },
    { path: "b/c.txt", name: "c.txt", bytes: "two" },
  ];

  test("every kind of archive is detected by its content", async () => {
    const found = await readEach({ ...Object.values(all), noTar: TAR_END, noZip: zip([]) });
    expect(Object.values(found)).toEqual([...Object.values(all).map(() => members), [], []]);
  });

  test("an archive that is truncated anywhere is refused", async () => {
    const nested = zip([["inner.zip", zip(PAIR), { method: 0 }]]);
    const files = Object.entries({ ...all, nested }).map(([kind, bytes]) =>
      truncations(bytes, kind)
    );
    expect(notRefused(await readEach(Object.assign({}, ...files)))).toEqual([]);
  });

  test("a changed byte never changes what a zip gives", async () => {
    const files = Object.entries(all).filter(([kind]) => kind.endsWith("zip")).flatMap(
      ([kind, bytes]) => [...bytes].map((byte, at) => [`${at}.${kind}`, bytes.with(at, byte ^ 17)]),
    );
    const found = await readEach(Object.fromEntries(files));
    for (const name of notRefused(found)) expect([name, found[name]]).toEqual([name, members]);
  });

  test("a zip member must have the size that it declares, small or large", async () => {
    const large = "x".repeat(3 * 2 ** 20);
    const found = await readEach({
      sound: zip([["a", large], ["empty"], ["b", "after"]]),
      small: zip([["a", large, { size: 10 }]]),
      large: zip([["a", large, { size: 2 ** 21 }]]),
      stored: zip([["a", "abc", { size: 2, method: 0 }]]),
      short: zip([["a", "abc", { size: 4 }]]),
    });
    expect(found.sound.map(({ bytes }) => bytes).join() === `${large},,after`).toBe(true);
    for (const name of ["small", "large", "stored"]) {
      expect(found[name]).toContain("holds more than");
    }
    expect(found.short).toContain("shorter than it declares");
  });
});

describe.each(WRITERS)("in a %s", (_, write) => {
  test("any contents read back, each in its own buffer", async () => {
    await fc.assert(
      fc.asyncProperty(fc.array(fc.uint8Array({ maxLength: 1100, size: "max" })), async (all) => {
        const file = fileWith(write(all.map((bytes, i) => [`é/${i}`, bytes])));
        const members = await readArchive(file).collect();
        expect(members).toEqual(all.map((bytes, i) => ({ path: `é/${i}`, name: `${i}`, bytes })));
        for (const { bytes } of members) expect(bytes.buffer.byteLength).toBe(bytes.length);
      }),
      SEEDED,
    );
  });

  const PATHS = ["./a.jpg", "d/", "d//b.jpg", "d/./c\n.txt", "d/.e.jpg", "__MACOSX/f.jpg", "[x]/g"];
  test.each([
    [undefined, ["a.jpg", "d/b.jpg", "d/c\n.txt", "[x]/g"]],
    ["*.jpg", ["a.jpg"]],
    ["./**/*.jpg", ["a.jpg", "d/b.jpg"]],
    ["d/", ["d/b.jpg", "d/c\n.txt"]],
    ["[x]", ["[x]/g"]],
    ["d/.*", ["d/.e.jpg"]],
    ["__MACOSX/*", ["__MACOSX/f.jpg"]],
  ])("the match %j selects %j", async (match, paths) => {
    const found = await read(write(PATHS.map((path) => [path])), { match });
    expect(found.map(([path]) => path)).toEqual(paths);
  });

  test("a match that selects nothing is logged", async () => {
    expect((await skipping(write(PAIR), { match: "c.txt" })).notes).toEqual([
      expect.stringContaining('no member matches "c.txt"'),
    ]);
    expect((await skipping(write(PAIR), { match: "a.txt" })).notes).toEqual([]);
  });

  test("a path that escapes the archive is a bad element", async () => {
    const bad = ["/etc/a", "../a", "a/../../b", "C:/a", "./c:a", "..\\a", "\\\\host\\a"];
    const archive = write([...bad, "a..b/x..c.d"].map((path) => [path, "x"]));
    const { elements, rejected } = await skipping(archive);
    expect(pairs(elements)).toEqual([["a..b/x..c.d", "x"]]);
    expect(rejected.length).toBe(bad.length);
    await expect(read(archive)).rejects.toThrow(
      /member 1 of .*archive: "\/etc\/a": its path leads/,
    );
  });

  test("a large archive is cut into tasks, and keys count all its members", async () => {
    const random = seededRandom(2);
    const entries = upTo(900).map((i) => [`${i % 3}/${i}`, upTo(200).map(random).join()]);
    const { elements, pieces } = await skipping(write(entries), { keyed: true, match: "[12]/*" });
    expect(pieces).toBeGreaterThan(2);
    expect(elements.map(([key, member]) => [key, ...pairs([member])])).toEqual(
      entries.map((entry, i) => [`archive:${i + 1}`, entry]).filter((_, i) => i % 3 > 0),
    );
    await expect(read(write(entries).subarray(0, -1024))).rejects.toThrow("cut short");
  });
});

test("links log one message, and folders and devices none", async () => {
  const others = [["d/", "", "5"], ["pipe", "", "6"], ["global", "12 comment=\n", "g"], ...PAIR];
  expect((await skipping(tar(others))).notes).toEqual([]);
  const { elements, notes } = await skipping(
    tar([["hard", "", "1"], ["soft", "", "2"], ...others]),
  );
  expect(pairs(elements)).toEqual(PAIR);
  expect(notes).toEqual([expect.stringContaining("skipped links")]);
});

test.each([
  ["base 256", [tarHeader("huge", [0x80, 0, 0, 0, 0, 0, 0, 2, 0x40, 0, 0, 0])]],
  ["pax", [tarEntry("pax", "19 size=9663676416\n", "x"), tarHeader("huge", 0)]],
])("a size of 9 GiB in %s is refused, or skipped by a match", async (_, headers) => {
  const file = fileWith(Buffer.concat(headers));
  await expect(readArchive(file).collect()).rejects.toThrow("9 GiB, and the limit is 2 GiB");
  fs.truncateSync(file, fs.statSync(file).size + 9 * 2 ** 30);
  fs.appendFileSync(file, tar(PAIR));
  expect(pairs(await readArchive(file, { match: "**/*.txt" }).collect())).toEqual(PAIR);
});

test("a tar whose first name looks like a signature is still a tar", async () => {
  const entries = [["PK00PK", "a"], ["BZh91AY&SY", "b"]];
  for (const entry of entries) expect(await read(tar([entry]))).toEqual([entry]);
});

test("zip names may be CP437, have backslashes, or come from the Unicode field", async () => {
  const field = Buffer.from("up\x08\0\x01crc!東");
  field.writeUInt32LE(crc32("?"), 5);
  const names = [[Buffer.from([0x81, 0xe1, 0xfe])], ["a\\b"], ["?", "", { extra: field }]];
  const found = await read(zip([...names, ["renamed", "", { extra: field }]]));
  expect(found.map(([path]) => path)).toEqual(["üß■", "a/b", "東", "renamed"]);
});

test("a zip's directory may have any order", async () => {
  expect(await read(zip(PAIR, { arrange: (all) => all.toReversed() }))).toEqual(PAIR.toReversed());
});

test("a damaged zip member leaves the others readable", async () => {
  const { elements, rejected } = await skipping(zip([["bad", "x", { crc: 1 }], ...PAIR]));
  expect(pairs(elements)).toEqual(PAIR);
  expect(rejected).toEqual([
    expect.stringContaining('"bad": it is damaged (its checksum is wrong)'),
  ]);
});

test.each([
  ["it is encrypted", ENCRYPTED],
  ["compressed with Deflate64", zip([["a", "x", { method: 9 }]])],
  ["3 GiB, and the limit is 2 GiB", zip([["a", "x", { size: 3 * 2 ** 30 }]])],
  ["its members overlap", zip([["a", "x"], ["a", "x", { at: 0 }]])],
  ["a bad header at byte 1,024", tar(PAIR).with(1030, 1)],
  ["a bad header at byte 0", tar([["pax", "99 path=a\n", "x"], ...PAIR])],
  ["data follows the end of its tar archive", Buffer.concat([tar(PAIR), tar(PAIR)])],
  ["its gzip data is damaged", gzipSync(tar(PAIR)).with(-6, 0).with(-7, 0)],
  ["it holds only zeros", Buffer.alloc(2 ** 21)],
  ["does not start like a tar or zip archive", "text"],
  ["can go straight to readLines", COMPRESSED.gz],
])("a bad archive is refused: %s", async (message, bytes) => {
  await expect(read(bytes)).rejects.toThrow(message);
});

test("a match that is not a glob is refused immediately", () => {
  expect(() => readArchive("a.zip", { match: /a/ })).toThrow('"match" must be a glob');
});

describe("with the real programs", () => {
  const files = { [`${"long/".repeat(30)}é.txt`]: "deep", "short.txt": "text ".repeat(500) };
  async function pack(program, ...args) {
    const cwd = scratch(files);
    fs.symlinkSync("short.txt", join(cwd, "link"));
    const archive = join(scratch(), "archive.out");
    execFileSync(program, [...args, archive, "."], { cwd });
    const { elements, notes } = await readSkipping(readArchive(archive));
    expect(Object.fromEntries(pairs(elements))).toEqual(files);
    expect(notes.length).toBe(1);
  }
  const hasGnuTar = works("tar", "--format=gnu", "--sparse", "--version");

  test.skipIf(!hasGnuTar).each(["gnu", "pax", "ustar"])(
    "long names in tar's %s format are read",
    (format) => pack("tar", `--format=${format}`, "-cf"),
  );

  test.skipIf(!works("zip", "-v"))(
    "a zip with a link is read",
    () => pack("zip", "-qry"),
  );

  test.skipIf(!hasGnuTar).each(["gnu", "pax"])("a sparse %s member is rejected", async (format) => {
    const cwd = scratch({ holes: "", after: "x" });
    for (const i of upTo(30)) {
      fs.truncateSync(join(cwd, "holes"), (i + 1) * 2 ** 16);
      fs.appendFileSync(join(cwd, "holes"), "data");
    }
    const archive = execFileSync("tar", ["-cS", `--format=${format}`, "holes", "after"], { cwd });
    const { elements, rejected } = await skipping(archive);
    expect(pairs(elements)).toEqual([["after", "x"]]);
    expect(rejected).toEqual([expect.stringContaining('"holes": it is a sparse file')]);
  });
});
