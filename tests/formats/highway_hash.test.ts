import { expect, test } from "bun:test";
import { Buffer } from "node:buffer";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { riegeliHash } from "../../src/formats/array_record/highway_hash.ts";
import { filesBelow, hasShared, SHARED } from "../support/scratch.ts";

// The expected values are from files that Python's array_record wrote.
test.each([
  ["", 0, 0x72c3b1e9c0139fe1n],
  ["00000000000000004000000000000000", 0, 0x3f4a880dd170af83n],
  ["0000000000000000e19f13c0e9b1c37273000000000000000000000000000000", 0, 0xa9e187923cc2ba91n],
  ["000105", 5, 0x3958ae924789479en],
  ["0003fcff03", 65_532, 0x64022db4b6182c2en],
  ["0003c09a0c", 200_000, 0x6269c476654a549bn],
])("%j and %d counting bytes hash as in Riegeli", (head, count, hash) => {
  const counting = Uint8Array.from({ length: count }, (_, i) => i % 251);
  expect(riegeliHash(Buffer.concat([Buffer.from(head, "hex"), counting]))).toBe(hash);
});

test.skipIf(!hasShared)("the hashes in TFDS's ArrayRecord files are reproduced", () => {
  const paths = filesBelow(join(SHARED, "golden/array_record")).filter((path) => /-of-/.test(path));
  expect(paths.length).toBe(6);
  for (const file of paths.map((path) => readFileSync(path))) {
    // The first chunk of records follows a block header and the signature.
    const data = file.subarray(104, 104 + Number(file.readBigUInt64LE(72)));
    expect(riegeliHash(file.subarray(72, 104))).toBe(file.readBigUInt64LE(64));
    expect(riegeliHash(data)).toBe(file.readBigUInt64LE(80));
  }
});
