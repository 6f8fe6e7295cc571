import { describe, expect, test } from "bun:test";
import { Buffer } from "node:buffer";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { crc32, gzipSync, zstdCompressSync } from "node:zlib";
import fc from "fast-check";
import { seededRandom } from "../../scripts/random.ts";
import { ByteReader } from "../../src/formats/byte_reader.ts";
import { compressionOf, expand } from "../../src/formats/compression/compression.ts";
import { readArchive, readCsv, readLines } from "../../src/mod.ts";
import { tar } from "../support/archives.ts";
import { RUNTIMES, works } from "../support/command.ts";
import { base64, COMPRESSED, TEXT, zstd } from "../support/compressed.ts";
import { upTo } from "../support/datasets.ts";
import { notRefused, outcomes, truncations } from "../support/outcomes.ts";
import { SEEDED } from "../support/records.ts";
import { scratchFolders } from "../support/scratch.ts";

const scratch = scratchFolders();
const LINES = TEXT.trim().split("\n");
const EMPTY = {
  gz: gzipSync(""),
  zst: zstd(""),
  bz2: base64("QlpoORdyRThQkAAAAAA="),
  xz: base64("/Td6WFoAAATm1rRGAAAAABzfRCEftvN9AQAAAAAEWVo="),
};
const SKIPPABLE = Buffer.from("\x5a\x2a\x4d\x18\x03\0\0\0abc", "latin1");
const joined = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));
const eachKind = (make) =>
  Object.assign({}, ...Object.entries(COMPRESSED).map(([kind, bytes]) => make(bytes, kind)));

function expanded(bytes, chunkBytes = 65536) {
  async function* chunks() {
    for (let at = 0; at < bytes.length; at += chunkBytes) yield bytes.subarray(at, at + chunkBytes);
  }
  return expand(new ByteReader(chunks()), compressionOf(bytes, "file"), bytes.length);
}
const contents = async (...args) => Buffer.concat(await Array.fromAsync(expanded(...args)));

/** A zstd frame of zeros, in blocks of 128 KiB. `header` follows the magic number. */
function zeroFrame(blocks, header = [0, 0x38]) {
  const body = Buffer.alloc(4 * blocks, Buffer.from([2, 0, 0x10, 0]));
  body[body.length - 4] |= 1;
  return joined([0x28, 0xb5, 0x2f, 0xfd], header, body);
}

describe.each(RUNTIMES)("under %s", (runtime) => {
  const read = (files) => outcomes(runtime, scratch(), "readLines", files);

  test("every member is read, whatever the file's name, and zero padding is ignored", async () => {
    const files = eachKind((bytes, kind) => ({
      [`${kind}-two`]: joined(bytes, bytes),
      [`${kind}-empty-members`]: joined(EMPTY[kind], bytes, EMPTY[kind], bytes, EMPTY[kind]),
      [`${kind}-padded`]: joined(bytes, bytes, Buffer.alloc(600_000)),
    }));
    files.skippable = joined(SKIPPABLE, COMPRESSED.zst, SKIPPABLE, COMPRESSED.zst, SKIPPABLE);
    expect(Object.values(await read(files))).toEqual(upTo(13).map(() => [...LINES, ...LINES]));
    expect(await read(EMPTY)).toEqual({ gz: [], zst: [], bz2: [], xz: [] });
  });

  test("a file that is truncated anywhere except between members is refused", async () => {
    const found = await read({
      ...eachKind((bytes, kind) => truncations(joined(bytes, bytes), kind)),
      ...truncations(zstdCompressSync(TEXT), "unchecked.zst"),
      ...truncations(joined(COMPRESSED.zst, SKIPPABLE), "skip.zst", COMPRESSED.zst.length + 1),
    });
    expect(notRefused(found)).toEqual(
      Object.entries(COMPRESSED).map(([kind, bytes]) => `${bytes.length}.${kind}`),
    );
  });

  test("a changed byte never changes the text", async () => {
    const found = await read(eachKind((bytes, kind) =>
      Object.fromEntries(
        upTo(bytes.length).map((at) => [`${at}.${kind}`, bytes.map((b, i) => b ^ (i === at) * 8)]),
      )
    ));
    for (const name of notRefused(found)) expect([name, found[name]]).toEqual([name, LINES]);
  });

  test("junk at the end is refused, and so is a member after padding", async () => {
    const found = await read(eachKind((bytes, kind) => ({
      [`junk.${kind}`]: joined(bytes, "junk"),
      [`byte.${kind}`]: joined(bytes, "\n"),
      [`hidden.${kind}`]: joined(bytes, [0, 0], bytes),
      [`far.${kind}`]: joined(bytes, Buffer.alloc(600_000), "x"),
    })));
    for (const message of Object.values(found)) expect(message).toContain("damaged or cut short");
  });

  test("files of many chunks are read whole", async () => {
    const random = seededRandom(1);
    const lines = upTo(60_000).map(() => `${random()}`);
    const text = `${lines.join("\n")}\n${"\n".repeat(2 ** 19)}`;
    const found = await read({
      gz: gzipSync(text),
      zst: zstd(text),
      exact: zstd(text.slice(-(2 ** 19))),
    });
    expect(`${found.gz.join("\n")}\n` === text).toBe(true);
    expect(`${found.zst.join("\n")}\n` === text).toBe(true);
    expect(found.exact.length).toBe(2 ** 19);
  });

  test("a gzip member may end on either side of a chunk of the file", async () => {
    // The name in a member's header gives it any length.
    const { gz } = COMPRESSED;
    const sized = (length) =>
      joined(
        gz.subarray(0, 10).with(3, 8),
        "n".repeat(length - gz.length - 1),
        [0],
        gz.subarray(10),
      );
    const lengths = upTo(7).map((i) => 2 ** 18 - 3 + i);
    const readWith = (...rest) =>
      read(Object.fromEntries(lengths.map((length) => [length, joined(sized(length), ...rest)])));
    expect(Object.values(await readWith(gz))).toEqual(lengths.map(() => [...LINES, ...LINES]));
    expect(Object.values(await readWith([0, 0]))).toEqual(lengths.map(() => LINES));
    expect(notRefused(await readWith([0], gz))).toEqual([]);
    expect(notRefused(await readWith([0x1f]))).toEqual([]);
  });

  test("zstd windows are read up to 2 GiB", async () => {
    const withWindow = (log) => joined([0x28, 0xb5, 0x2f, 0xfd, 0, log - 10 << 3, 9, 0, 0], "a");
    const found = await read({ most: withWindow(31), beyond: withWindow(32) });
    expect(found.most).toEqual(["a"]);
    expect(found.beyond).toContain("window of 4 GiB is beyond the limit of 2 GiB");
  });
});

test("the result does not depend on where the input's chunks end", async () => {
  const [kinds, small] = [
    fc.constantFrom("gz", "zst", "bz2", "xz"),
    fc.integer({ min: 1, max: 70 }),
  ];
  await fc.assert(
    fc.asyncProperty(kinds, small, fc.nat(3), async (kind, chunkBytes, zeros) => {
      const bytes = joined(COMPRESSED[kind], EMPTY[kind], COMPRESSED[kind], Buffer.alloc(zeros));
      expect(String(await contents(bytes, chunkBytes))).toBe(TEXT + TEXT);
      await expect(contents(joined(bytes, Buffer.alloc(5 - zeros), bytes), chunkBytes)).rejects
        .toThrow("follows it");
    }),
    SEEDED,
  );
});

test.skipIf(!works("bzip2", "--help"))("bzip2 streams of every block size are read", async () => {
  const input = Buffer.from(upTo(150_000).join("\n"));
  const streams = upTo(9).map((i) => execFileSync("bzip2", [`-${i + 1}`], { input }));
  for (const stream of streams) expect(compressionOf(stream, "file")).toBe("bzip2");
  expect((await contents(joined(...streams))).equals(joined(...streams.map(() => input)))).toBe(
    true,
  );
});

describe.skipIf(!works("xz", "--help"))("files from the xz program", () => {
  const xz = (input, flags = "") => execFileSync("xz", flags.split(" ").filter(Boolean), { input });
  const random = seededRandom(2);
  // Noise is stored as it is, and gives the branch filters something to change.
  const noise = Uint8Array.from({ length: 150_000 }, () => 256 * random());
  const input = joined(upTo(60_000).join("\n"), noise, Buffer.alloc(700_000));

  test.each([
    "-0",
    "-9",
    ...["none", "crc32", "crc64", "sha256"].map((check) => `-1 --check=${check}`),
    "-1 --block-size=100000",
    "-1 --block-size=100000 --threads=2",
    ...["x86", "arm", "armthumb", "arm64", "powerpc", "ia64", "sparc", "delta=dist=3"]
      .map((filter) => `--${filter} --lzma2=preset=0`),
  ])("are read when made with %s", async (flags) => {
    const bytes = xz(input, flags);
    for (const chunkBytes of [61, 2 ** 18]) {
      expect((await contents(bytes, chunkBytes)).equals(input)).toBe(true);
    }
  });

  test("with two filters before LZMA2 are refused with advice", async () => {
    await expect(contents(xz(TEXT, "--delta --x86 --lzma2"))).rejects.toThrow("with xz -d");
  });

  test("may hold a tar archive", async () => {
    const folder = scratch({ "t.tar.xz": xz(tar([["a.txt", "one"], ["b/c.txt", "two"]])) });
    const members = await readArchive(folder).collect();
    expect(members.map(({ path, bytes }) => `${path} ${Buffer.from(bytes)}`))
      .toEqual(["a.txt one", "b/c.txt two"]);
  });

  test("are refused when any bytes are damaged or missing", async () => {
    const text = upTo(3000).join("\n");
    const files = ["--block-size=5000", "--check=crc32 --x86 --lzma2", "--check=sha256"]
      .map((flags) => xz(text, flags));
    const damage = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 3 });
    const cut = fc.oneof(fc.constant(0), fc.nat(500));
    await fc.assert(
      fc.asyncProperty(fc.constantFrom(...files), damage, cut, async (file, changes, lost) => {
        const bytes = joined(file.subarray(0, file.length - lost));
        for (const [at, value] of changes) bytes[6 + at % (bytes.length - 6)] = value;
        if (bytes.equals(file)) expect(String(await contents(bytes, 100))).toBe(text);
        else await expect(contents(bytes, 100)).rejects.toThrow("damaged or cut short");
      }),
      { ...SEEDED, numRuns: 500 },
    );
  });
});

test("padding in multiples of four zeros may come between xz streams", async () => {
  const padded = (zeros) => joined(COMPRESSED.xz, Buffer.alloc(zeros), COMPRESSED.xz);
  for (const [zeros, chunkBytes] of [[4, 1], [8, 7], [600_000, 65_535]]) {
    expect(String(await contents(padded(zeros), chunkBytes))).toBe(TEXT + TEXT);
  }
  await expect(contents(padded(6))).rejects.toThrow("other data follows it");
});

test("xz dictionaries are read up to 1 GiB", async () => {
  function withDictionary(code) {
    const bytes = joined(COMPRESSED.xz);
    bytes[16] = code;
    bytes.writeUInt32LE(crc32(bytes.subarray(12, 20)), 20);
    return bytes;
  }
  expect(String(await contents(withDictionary(36)))).toBe(TEXT);
  for (const code of [37, 40]) {
    await expect(contents(withDictionary(code))).rejects.toThrow("beyond the limit of 1 GiB");
  }
});

test.each(["bz2", "xz"])("reads of two .%s files can be interleaved", async (kind) => {
  const [first, second] = [expanded(COMPRESSED[kind], 9), expanded(COMPRESSED[kind], 7)];
  const both = await Promise.all([Array.fromAsync(first), Array.fromAsync(second)]);
  expect(both.map((chunks) => String(Buffer.concat(chunks)))).toEqual([TEXT, TEXT]);
});

test.each(["BZh", "BZh9", "BZh is a name", "BZh91AY&SY starts a bzip2 file", "("])(
  "%j is text",
  async (text) => {
    expect(await readLines(scratch({ "t.txt": text })).collect()).toEqual([text]);
  },
);

test("CSV is read through each compression", async () => {
  const rows = [{ id: "1", name: "one" }, { id: "2", name: "two" }];
  expect(await readCsv(scratch(COMPRESSED)).collect()).toEqual(upTo(4).flatMap(() => rows));
});

test("a zstd dictionary is refused with advice", async () => {
  const read = (bytes) => readLines(join(scratch({ t: bytes }), "t")).collect();
  await expect(read(zeroFrame(1, [1, 0x38, 7]))).rejects.toThrow("needs a dictionary");
});

test("any compression ratio is accepted up to 4 GiB of output, in small chunks, and no further", async () => {
  let [total, largest] = [0, 0];
  const drain = async (bytes) => {
    for await (const { length } of expanded(bytes)) {
      total += length;
      largest = Math.max(largest, length);
    }
  };
  const fiveGiB = [0xc0, 0x38, 0, 0, 0, 0x40, 1, 0, 0, 0];
  await expect(drain(zeroFrame(40_960, fiveGiB))).rejects.toThrow("expand to over 4 GiB");
  expect(total).toBe(0);
  await expect(drain(zeroFrame(40_960))).rejects.toThrow("expand to over 4 GiB");
  expect(total).toBeGreaterThan(2 ** 32 - 2 ** 20);
  expect(largest).toBeLessThanOrEqual(2 ** 20);
});
