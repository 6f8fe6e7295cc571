import { Buffer } from "node:buffer";
import type * as Zlib from "node:zlib";
import { codeOf, messageOf } from "../../platform/errors.ts";
import { MiB, plural } from "../../platform/text.ts";
import { BadData } from "../bad_data.ts";
import { ByteReader } from "../byte_reader.ts";
import type { StoredFile } from "../compression/compression.ts";
import { inflate } from "../compression/deflate.ts";
import { BadMember, type Member, type MemberRange } from "./member.ts";
import {
  checkDirectory,
  extraField,
  findDirectory,
  LOCAL_HEADER,
  type ZipDirectory,
  zipEntries,
  type ZipEntry,
} from "./zip_directory.ts";
import { decodeZipName } from "./zip_name.ts";

const [STORED, DEFLATE] = [0, 8];
const OTHER_METHODS: Record<number, string> = {
  9: "Deflate64",
  12: "bzip2",
  14: "LZMA",
  93: "zstd",
  95: "xz",
};
const MAX_LINK_BYTES = 0xffff;
const UNICODE_PATH_FIELD = 0x7075;
/**
 * A member up to this size is inflated in one call, because setting up a stream would cost more.
 */
const ONE_CALL_BYTES = MiB;

/**
 * Yields the members of a zip archive, in the order of its directory. Throws `BadData`. The whole
 * directory is validated only when there is no `range`, since ranges come from such a full pass.
 */
export async function* zipMembers(file: StoredFile, range?: MemberRange): AsyncGenerator<Member> {
  const zlib = await import("node:zlib");
  const directory = await findDirectory(file);
  if (!range) await checkDirectory(directory);
  const bodies = new BodyReader(directory, zlib);
  let number = range?.firstNumber ?? 1;
  for await (const entry of zipEntries(directory, range?.from, range?.to)) {
    const { at, size, name, extra, isLink } = entry;
    // The field is stale if the member was renamed by a program that does not know it.
    const unicode = extraField(extra, UNICODE_PATH_FIELD);
    const isCurrent = unicode && unicode.length > 5 && unicode.readUInt32LE(1) === zlib.crc32(name);
    const path = decodeZipName(isCurrent ? unicode.subarray(5) : name);
    const kind = isLink ? "link" : path.endsWith("/") && size === 0 ? "other" : "file";
    yield {
      path,
      kind,
      size,
      number: number++,
      at,
      dataAt: entry.headerAt,
      target: async () => ({ text: await bodies.linkText(entry), symbolic: true }),
      body: () => bodies.read(entry),
    };
  }
}

function damagedMember(detail: string): BadMember {
  return new BadMember(`it is damaged (${detail}). Get a new copy of the archive`);
}

function tooLong({ size }: ZipEntry): BadMember {
  return damagedMember(`it holds more than the ${plural(size, "byte")} that it declares`);
}

/** Reads the contents of members. Adjacent members share one read of the file. */
class BodyReader {
  readonly #directory: ZipDirectory;
  readonly #zlib: typeof Zlib;
  #input: ByteReader | undefined;

  constructor(directory: ZipDirectory, zlib: typeof Zlib) {
    this.#directory = directory;
    this.#zlib = zlib;
  }

  async *read(entry: ZipEntry): AsyncGenerator<Uint8Array> {
    checkSupported(entry);
    const input = await this.#seekData(entry);
    const chunks = entry.method === STORED || entry.storedSize === 0
      ? input.stream(entry.storedSize)
      : this.#inflate(input, entry);
    let [size, crc] = [0, 0];
    for await (const chunk of chunks) {
      if ((size += chunk.length) > entry.size) throw tooLong(entry);
      if (chunk.length > 0) crc = this.#zlib.crc32(chunk, crc);
      yield chunk;
    }
    if (size < entry.size) throw damagedMember("it is shorter than it declares");
    if (crc !== entry.crc) throw damagedMember("its checksum is wrong");
  }

  async linkText(entry: ZipEntry): Promise<string> {
    if (entry.size > MAX_LINK_BYTES) throw damagedMember("it is too long for a link");
    return decodeZipName(Buffer.concat(await Array.fromAsync(this.read(entry))));
  }

  /** Sizes and checksum come from the directory, so data descriptors do not have to be read. */
  async #seekData({ headerAt, name, storedSize }: ZipEntry): Promise<ByteReader> {
    const { location, start: end } = this.#directory;
    if (!this.#input || this.#input.offset > headerAt) {
      this.#input = ByteReader.ofRange(location, 0, end);
    }
    const input = this.#input;
    await input.skipTo(headerAt);
    const header = await input.read(LOCAL_HEADER);
    const isValid = header.length === LOCAL_HEADER && header.readUInt32LE(0) === 0x04034b50 &&
      decodeZipName(await input.read(header.readUInt16LE(26))) === decodeZipName(name) &&
      await input.skipTo(input.offset + header.readUInt16LE(28)) &&
      input.offset + storedSize <= end;
    if (!isValid) throw damagedMember("its header does not agree with the directory");
    return input;
  }

  async *#inflate(input: ByteReader, entry: ZipEntry): AsyncGenerator<Uint8Array> {
    const { size, storedSize } = entry;
    if (Math.max(size, storedSize) <= ONE_CALL_BYTES) {
      yield this.#inflateAtOnce(await input.read(storedSize), entry);
      return;
    }
    try {
      yield* inflate(new ByteReader(input.stream(storedSize)), "deflate");
    } catch (error) {
      throw error instanceof BadData ? new BadMember(error.message) : error;
    }
  }

  #inflateAtOnce(stored: Uint8Array, entry: ZipEntry): Uint8Array {
    const room = Math.max(entry.size + 1, this.#zlib.constants.Z_MIN_CHUNK);
    try {
      return this.#zlib.inflateRawSync(stored, { chunkSize: room, maxOutputLength: room });
    } catch (error) {
      if (codeOf(error) === "ERR_BUFFER_TOO_LARGE") throw tooLong(entry);
      throw damagedMember(messageOf(error));
    }
  }
}

function checkSupported({ encrypted, method }: ZipEntry): void {
  if (encrypted) {
    throw new BadMember("it is encrypted. Extract the archive with its password first");
  }
  if (method === STORED || method === DEFLATE) return;
  throw new BadMember(
    `it is compressed with ${OTHER_METHODS[method] ?? `method ${method}`}, and in a zip archive ` +
      `only deflate can be read. Extract the archive first`,
  );
}
