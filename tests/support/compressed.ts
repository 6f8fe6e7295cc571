import { Buffer } from "node:buffer";
import { constants, gzipSync, zstdCompressSync } from "node:zlib";

export const base64 = (text) => Buffer.from(text, "base64");

/** With a checksum, as the zstd program writes. */
export const zstd = (bytes) =>
  zstdCompressSync(bytes, { params: { [constants.ZSTD_c_checksumFlag]: 1 } });

export const TEXT = "id,name\n1,one\n2,two\n";

/** `TEXT` in each compression, by its extension. The bzip2 program and liblzma made the last two. */
export const COMPRESSED = {
  gz: gzipSync(TEXT),
  zst: zstd(TEXT),
  bz2: base64("QlpoOTFBWSZTWbGxH1sAAAZZgAAQAAQwACYjhIAgACGpkxG9U0IBoApHJqUWPsLx1nxdyRThQkLGxH1s"),
  xz: base64(
    "/Td6WFoAAATm1rRGAgAhARYAAAB0L+WjAQATaWQsbmFtZQoxLG9uZQoyLHR3bwoA+wMdguSLj7sAASwU+AptAx+2830BAAAAAARZWg==",
  ),
};
