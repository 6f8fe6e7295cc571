// Requests ask for no Content-Encoding, but some servers send one anyway. It may describe the file
// itself, as when x.gz is labelled "gzip", or compression that the server added for the transfer.

import { startsWith } from "../../formats/byte_reader.ts";
import { type Compression, expandFile } from "../../formats/compression/compression.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { quote } from "../../platform/text.ts";
import { readHead } from "../../storage/bytes.ts";
import { TransferError } from "../../storage/http/client.ts";
import { type Checksum, sameChecksum } from "./checksums.ts";
import type { PartialFile } from "./partial_file.ts";

const GZIP = { compression: "gzip", magic: "\x1f\x8b", label: /[./-](t?gz|gzip)$/i } as const;
const ENCODINGS = new Map<string, { compression: Compression; magic: string; label?: RegExp }>([
  ["gzip", GZIP],
  ["x-gzip", GZIP],
  ["zstd", { compression: "zstd", magic: "\x28\xb5\x2f\xfd", label: /[./]t?zstd?$/i }],
  ["deflate", { compression: "zlib", magic: "" }],
]);

/**
 * Returns `body` if it is the file itself. Otherwise decompresses it into `spare`, and returns
 * that.
 */
export async function unwrap(
  body: PartialFile,
  spare: PartialFile,
  { name, expected }: { name: string; expected: Checksum | undefined },
): Promise<PartialFile> {
  // S3 can leave "aws-chunked" from the upload in the list of encodings.
  const encoding = body.facts.encoding?.replace(/,?\s*aws-chunked\s*,?/, "") ?? "";
  if (expected && sameChecksum(expected, body.checksum())) return body;
  if (/^(br|compress)$|,/.test(encoding)) {
    throw new TransferError(
      `the server encoded it as ${quote(encoding)}, although it was asked not to`,
    );
  }
  // Any other value, such as "utf-8", is a server mistake that says nothing about the bytes.
  const known = ENCODINGS.get(encoding);
  if (!known) return body;
  const { compression, magic, label } = known;
  const isCompressed = async (file: PartialFile): Promise<boolean> =>
    startsWith(await readHead(file.location, magic.length), magic);
  if (!await isCompressed(body)) return body;

  const meantCompressed = label && (label.test(name) || label.test(body.facts.type ?? ""));
  if (meantCompressed && !expected) {
    // The compression belongs to the file, unless there are two layers of it.
    for await (const chunk of decompress(body, compression)) {
      if (startsWith(chunk, magic)) break;
      if (chunk.length > 0) return body;
    }
  }
  await spare.restart({ ...body.facts, encoding: undefined });
  await spare.append(decompress(body, compression), () => {});
  const matches = expected && sameChecksum(expected, spare.checksum());
  return matches || !meantCompressed || await isCompressed(spare) ? spare : body;
}

async function* decompress(
  body: PartialFile,
  compression: Compression,
): AsyncGenerator<Uint8Array> {
  try {
    yield* expandFile(body, compression);
  } catch (error) {
    if (!(error instanceof ShardlineError)) throw error;
    throw new TransferError(`the ${compression} data that the server sent is damaged or cut short`);
  }
}
