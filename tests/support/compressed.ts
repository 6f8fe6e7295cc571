import { Buffer } from "node:buffer";
import { constants, gzipSync, zstdCompressSync } from "node:zlib";

export const base64 = (text) => Buffer.from(text, "base64");

/** With a checksum, as the zstd program writes. */
export const zstd = (bytes) =>
  zstdCompressSync(bytes, { params: { [constants.ZSTD_c_checksumFlag]: 1 } });

export const TEXT = "id,name\n1,one\n2,two\n";

/** `TEXT` in each compression, by its extension. The bzip2 program made the last. */
export const COMPRESSED = {
  gz: gzipSync(TEXT),
  zst: zstd(TEXT),
  bz2: base64("QlpoOTFBWSZTWbGxH1sAAAZZgAAQAAQwACYjhIAgACGpkxG9U0IBoApHJqUWPsLx1nxdyRThQkLGxH1s"),
};
