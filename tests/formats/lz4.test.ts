import { expect, test } from "bun:test";
import { Buffer } from "node:buffer";
import { expand } from "../../src/formats/compression/expand_block.ts";

const hex = (text) => Buffer.from(text.replaceAll(" ", ""), "hex");
const expanded = (how, text, size) => Buffer.from(expand(how, hex(text), size)).toString();

/** "ab", six bytes from two back, and "c". */
const BLOCK = "22 6162 0200 10 63";

test("a match may overlap what it writes", () => {
  expect(expanded("lz4Block", BLOCK, 9)).toBe("ababababc");
});

test("a frame's blocks may be stored, and may refer to earlier ones", () => {
  const blocks = "04000080 61626364 00000000 05000000 00 0400 10 65 00000000";
  const frame = `04224d18 5c40 0900000000000000 00 ${blocks} 00000000 00000000`;
  expect(expanded("lz4Frames", frame, 9)).toBe("abcdabcde");
  expect(expanded("legacyLz4", frame, 9)).toBe("abcdabcde");
});

test("Parquet's old LZ4 may be Hadoop's blocks or a bare one", () => {
  expect(expanded("legacyLz4", `00000009 00000007 ${BLOCK}`.repeat(2), 18))
    .toBe("ababababc".repeat(2));
  expect(expanded("legacyLz4", BLOCK, 9)).toBe("ababababc");
});

test.each([
  ["reaches before its start", "22 6162 0300 10 63", 9],
  ["ends inside a length", "f0 ff", 300],
  ["is longer than stated", BLOCK, 8],
  ["is shorter than stated", BLOCK, 10],
])("a block that %s is refused", (_, block, size) => {
  expect(() => expanded("lz4Block", block, size)).toThrow();
});
