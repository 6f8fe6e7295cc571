import type { Transfer } from "../../engine/driver/transfer_progress.ts";
import { ByteReader } from "../../formats/byte_reader.ts";
import { formatBytes, formatCount, formatSeconds, MiB } from "../../platform/text.ts";
import { redact } from "../../platform/urls.ts";
import { readHead } from "../../storage/bytes.ts";
import {
  contentLength,
  HttpClient,
  type HttpResponse,
  statusFailure,
  TransferError,
  TransientError,
} from "../../storage/http/client.ts";
import { asksForPage, isWebPage, SNIFF_BYTES } from "../../storage/http/page.ts";
import { withRetries } from "../../storage/http/retry.ts";
import { joinLocation } from "../../storage/location.ts";
import type { KnownFile } from "./cache.ts";
import { compareChecksums } from "./checksums.ts";
import type { Listed } from "./checksums_file.ts";
import { unwrap } from "./content_encoding.ts";
import { type BodyInfo, PartialFile } from "./partial_file.ts";
import type { DownloadContext } from "./settings.ts";
import { attachmentName, fileNameOf, safeName } from "./urls.ts";
import { confirmationUrl, describePage } from "./web_page.ts";

const MAX_FORMS = 2;
/** How much of a page is searched for a form. */
const PAGE_BYTES = MiB;
/**
 * A wrong file is read to its end so that its checksum can be reported, unless it exceeds the
 * expected size by this much.
 */
const MAX_EXCESS_BYTES = 64 * MiB;

export interface Wanted {
  url: string;
  expected: Listed | undefined;
}

/**
 * Fetches a URL into a folder whose lock the caller holds, and passes the complete, checked file to
 * `keep`. Throws a `TransferError` on failure. A partial file is kept, so that the next run can
 * resume.
 */
export async function fetchFile<T>(
  wanted: Wanted,
  folder: string,
  context: DownloadContext,
  transfer: Transfer,
  keep: (file: KnownFile) => Promise<T>,
): Promise<T> {
  const { listener, signal, settings: { retryLimits, staleBefore } } = context;
  const download = new Download(wanted, folder, context, transfer);
  const { partial } = download;
  if (staleBefore === undefined) await partial.load(signal);
  const onRetry = (error: TransientError, pauseMs: number): void =>
    listener.log(
      `Retrying ${redact(wanted.url)} in ${formatSeconds(pauseMs / 1000)}, ` +
        `because ${error.message}`,
    );
  return withRetries({ retryLimits, signal, reached: () => partial.size, onRetry }, async () => {
    try {
      const kept = await keep(await download.attempt());
      await partial.discard();
      return kept;
    } catch (error) {
      const isFinal = error instanceof TransferError && !(error instanceof TransientError);
      if (isFinal && download.isPartialInvalid) await partial.discard();
      throw error;
    } finally {
      await download.removeTemporaryFiles();
    }
  });
}

function bodyInfoOf({ headers }: HttpResponse): BodyInfo {
  const etag = headers.get("etag");
  return {
    validator: etag && !etag.startsWith("W/") ? etag : headers.get("last-modified") ?? undefined,
    total: contentLength(headers),
    name: attachmentName(headers.get("content-disposition") ?? ""),
    type: headers.get("content-type")?.split(";")[0],
    encoding: headers.get("content-encoding")?.toLowerCase(),
  };
}

class Download {
  readonly partial: PartialFile;
  /** Whether the partial file is known to be wrong, so that it must not be resumed. */
  isPartialInvalid = false;
  /** Receives a response that looks like a web page, which must not overwrite the partial file. */
  readonly #page: PartialFile;
  readonly #unwrapped: PartialFile;
  readonly #wanted: Wanted;
  readonly #client: HttpClient;
  readonly #registering: boolean;
  readonly #transfer: Transfer;

  constructor(wanted: Wanted, folder: string, context: DownloadContext, transfer: Transfer) {
    this.partial = new PartialFile(joinLocation(folder, "partial"));
    this.#page = new PartialFile(joinLocation(folder, "page"));
    this.#unwrapped = new PartialFile(joinLocation(folder, "unwrapped"));
    this.#wanted = wanted;
    this.#client = new HttpClient(context.settings.retryLimits, context.signal);
    this.#registering = context.settings.registerChecksums;
    this.#transfer = transfer;
  }

  async removeTemporaryFiles(): Promise<void> {
    await this.#page.discard();
    await this.#unwrapped.discard();
  }

  /** Each attempt starts at the first URL, since a signed redirect or a form's token expires. */
  async attempt(): Promise<KnownFile> {
    const { url, expected } = this.#wanted;
    this.isPartialInvalid = false;
    for (let [next, forms] = [new URL(url), 0];; forms++) {
      const { body, from } = await this.#receive(next);
      this.isPartialInvalid = body === this.partial;
      const name = expected?.filename ?? safeName(body.facts.name ?? fileNameOf(url));
      const file = await unwrap(body, this.#unwrapped, { name, expected });
      const found = { ...file.checksum(), location: file.location, name };
      const difference = expected ? compareChecksums(expected, found) : "";
      if (difference === undefined) return found;

      const head = await readHead(file.location, PAGE_BYTES);
      if (!isWebPage(head, body.facts.type) || asksForPage(url, name)) {
        if (expected) await this.#handleWrongChecksum(found.size < expected.size, difference, body);
        return found;
      }
      if (this.isPartialInvalid) await this.partial.discard();
      const page = new TextDecoder().decode(head);
      const confirmation = forms < MAX_FORMS && confirmationUrl(page, from);
      if (!confirmation) {
        const advice = `\n  If the page is what you want, list it in checksums.tsv with the size ` +
          `${found.size} and the SHA-256 ${found.sha256}`;
        throw new TransferError(
          `the server sent ${describePage(page)} instead of the file${difference || advice}`,
        );
      }
      next = confirmation;
    }
  }

  async #handleWrongChecksum(
    shorter: boolean,
    difference: string,
    body: PartialFile,
  ): Promise<void> {
    if (body.wasResumed) {
      await body.discard();
      throw new TransientError("the resumed download has the wrong checksum");
    }
    if (this.#registering && !shorter) return;
    const advice = shorter
      ? "If the file has really become shorter, delete its line in checksums.tsv"
      : "If the file was meant to change, use --register_checksums";
    throw new TransferError(`its checksum is wrong${difference}\n  ${advice}`);
  }

  /**
   * Resumes only if a validator or a checksum can confirm that the parts belong to the same file.
   */
  #rangeHeaders(): Record<string, string> {
    const { size, facts: { validator } } = this.partial;
    if (size === 0 || !(validator || this.#wanted.expected)) return {};
    return { range: `bytes=${size}-`, ...validator && { "if-range": validator } };
  }

  /** Receives a complete body, resuming the partial file if possible. */
  async #receive(url: URL): Promise<{ body: PartialFile; from: URL }> {
    const { partial } = this;
    const range = this.#rangeHeaders();
    const response = await this.#client.get(url, range);
    try {
      const input = new ByteReader(response.body);
      let body = partial;
      if (response.status === 200 || response.status === 203) {
        const facts = bodyInfoOf(response);
        const isPage = partial.size > 0 && isWebPage(await input.peek(SNIFF_BYTES), facts.type);
        await (body = isPage ? this.#page : partial).restart(facts);
      } else if (response.status === 206 || (response.status === 416 && range.range)) {
        await this.#checkRange(response, range.range ? partial.size : 0);
      } else throw statusFailure(response);
      if (response.status !== 416) await this.#append(body, input);
      return { body, from: response.url };
    } finally {
      response.close();
    }
  }

  /** Checks that a range continues the partial file, because some servers ignore `If-Range`. */
  async #checkRange(response: HttpResponse, offset: number): Promise<void> {
    const { partial } = this;
    const [, start = offset, length] = /^bytes (?:(\d+)-\d+|\*)\/(\d+)$/
      .exec(response.headers.get("content-range") ?? "") ?? [];
    const [total, facts] = [Number(length), bodyInfoOf(response)];
    if (offset === 0) await partial.restart({ ...facts, total });
    const known = partial.facts;
    const matches = Number(start) === offset && total === (known.total ??= total) &&
      (facts.validator ?? known.validator) === known.validator &&
      // Status 416 is expected if the partial file is already complete.
      (response.status === 416 ? offset === total : facts.encoding === known.encoding);
    if (matches) return;
    await partial.discard();
    throw new TransientError("the server's range does not continue the partial download");
  }

  async #append(body: PartialFile, input: ByteReader): Promise<void> {
    const { expected } = this.#wanted;
    const { total } = body.facts;
    const maxBytes = expected && !this.#registering ? expected.size + MAX_EXCESS_BYTES : Infinity;
    const shortfall = (): string =>
      `only ${formatCount(body.size)} of ${formatCount(total!)} bytes arrived`;
    try {
      await body.append(input.stream(), (count) => {
        this.#transfer.update(count, body.size, total ?? expected?.size);
        if (body.size <= maxBytes) return;
        this.isPartialInvalid = true;
        throw new TransferError(
          `the server sent over ${formatBytes(maxBytes)}, ` +
            `but checksums.tsv lists ${formatCount(expected!.size)} bytes`,
        );
      });
    } catch (error) {
      if (!(error instanceof TransientError) || total === undefined) throw error;
      throw new TransientError(`${shortfall()}, and then ${error.message}`);
    }
    if (body.size < (total ?? 0)) throw new TransientError(shortfall());
  }
}
