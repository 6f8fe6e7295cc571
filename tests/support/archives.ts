// Writers for archives that the real programs would refuse to make.

import { Buffer } from "node:buffer";
import { crc32, deflateRawSync } from "node:zlib";

export const TAR_END = Buffer.alloc(1024);

/** `size` is a number, or the field's own bytes. */
export function tarHeader(path, size, type = "0") {
  const block = Buffer.alloc(512);
  block.set(Buffer.from(path));
  block.set(typeof size === "number" ? Buffer.from(size.toString(8).padStart(11, "0")) : size, 124);
  block.write(`${" ".repeat(8)}${type}`, 148);
  block.write("ustar\x0000", 257);
  block.write(`${block.reduce((sum, byte) => sum + byte, 0).toString(8).padStart(6, "0")}\0`, 148);
  return block;
}

export function tarEntry(path, contents = "", type = "0") {
  const body = Buffer.from(contents);
  return Buffer.concat([
    tarHeader(path, body.length, type),
    body,
    Buffer.alloc(-body.length & 511),
  ]);
}

/** Of `[path, contents, type]`. */
export const tar = (entries) =>
  Buffer.concat([...entries.map((entry) => tarEntry(...entry)), TAR_END]);

/** Little-endian fields, as pairs of a width and a value. */
function fields(...pairs) {
  return Buffer.concat(pairs.map(([width, value]) => {
    const bytes = Buffer.alloc(8);
    bytes.writeBigUInt64LE(BigInt(value));
    return bytes.subarray(0, width);
  }));
}

/** Of `[path, contents, claims]`, where the claims replace what the directory would truly say. */
export function zip(entries, { arrange = (directory) => directory } = {}) {
  const [bodies, directory] = [[], []];
  let offset = 0;
  for (const [path, contents = "", claims = {}] of entries) {
    const [name, data] = [Buffer.from(path), Buffer.from(contents)];
    const { method = 8, flags = 0, size = data.length, crc = crc32(data), at = offset } = claims;
    const { extra = Buffer.alloc(0) } = claims;
    const stored = method === 8 ? deflateRawSync(data) : data;
    const shared = Buffer.concat([
      fields([2, 20], [2, flags], [2, method], [4, 0], [4, crc]),
      fields([4, stored.length], [4, size], [2, name.length], [2, extra.length]),
    ]);
    bodies.push(Buffer.concat([fields([4, 0x04034b50]), shared, name, extra, stored]));
    const rest = fields([6, 0], [4, 0], [4, at]);
    directory.push(Buffer.concat([fields([4, 0x02014b50], [2, 20]), shared, rest, name, extra]));
    offset += bodies.at(-1).length;
  }
  const [listing, count] = [Buffer.concat(arrange(directory)), [2, entries.length]];
  const end = fields([8, 0x06054b50], count, count, [4, listing.length], [4, offset], [2, 0]);
  return Buffer.concat([...bodies, listing, end]);
}
