import { expect, test } from "bun:test";
import { Buffer } from "node:buffer";
import { join } from "node:path";
import fc from "fast-check";
import { TransferProgress } from "../../../src/engine/driver/transfer_progress.ts";
import { ShardlineError } from "../../../src/platform/errors.ts";
import { redact } from "../../../src/platform/urls.ts";
import { readChecksums } from "../../../src/sources/download/checksums_file.ts";
import { attachmentName } from "../../../src/sources/download/urls.ts";
import { confirmationUrl, describePage } from "../../../src/sources/download/web_page.ts";
import { CookieJar } from "../../../src/storage/http/cookies.ts";
import { isWebPage } from "../../../src/storage/http/page.ts";
import { SEEDED } from "../../support/records.ts";
import { scratchFolders } from "../../support/scratch.ts";
import { lineFor } from "./mock.ts";

const scratch = scratchFolders();

/** `text` with a few stretches replaced. */
const damaged = (text) =>
  fc.array(fc.tuple(fc.nat(text.length), fc.nat(5), fc.string({ unit: "binary", maxLength: 3 })), {
    maxLength: 4,
  })
    .map((edits) =>
      edits.reduce((all, [at, cut, put]) => all.slice(0, at) + put + all.slice(at + cut), text)
    );

test("a damaged page gives a confirmation or none", () => {
  const page =
    `<html><title>a &#x41;&#999999;&amp;</title><form action="/a"><input type=hidden name='n' value="&#65;"></form>`;
  const base = new URL("http://127.0.0.1/");
  expect(confirmationUrl(page, base).href).toBe("http://127.0.0.1/a?n=A");
  fc.assert(
    fc.property(damaged(page), (text) => {
      expect(confirmationUrl(text, base) ?? base).toBeInstanceOf(URL);
      expect(describePage(text)).toStartWith("a web page");
      expect(isWebPage(Buffer.from(text), "text/html")).toBeBoolean();
    }),
    SEEDED,
  );
  for (const unit of ["<form ", "<!--", "<title>", '<input a="']) {
    expect(confirmationUrl(unit.repeat(100_000), base)).toBeUndefined();
  }
});

test("a damaged Content-Disposition gives a safe name or none", () => {
  const encoded = "attachment; filename*=UTF-8''..%2F%E2%82%AC.txt";
  expect(attachmentName(encoded)).toBe("€.txt");
  const headers = [encoded, 'inline; filename=".."', `a; filename=${"é".repeat(300)}`];
  fc.assert(
    fc.property(fc.oneof(...headers.map(damaged)), (header) => {
      const name = attachmentName(header) ?? "none";
      expect(name).not.toMatch(/[\\/\0]|^\.*$/);
      expect(Buffer.byteLength(name)).toBeLessThanOrEqual(200);
    }),
    SEEDED,
  );
});

test("a damaged checksums.tsv is read, or refused with its line", async () => {
  const text = lineFor("http://127.0.0.1/a b", "1", "a b") + lineFor("http://127.0.0.1/c", "2");
  await fc.assert(
    fc.asyncProperty(damaged(text), async (contents) => {
      const found = await readChecksums(join(scratch({ "c.tsv": contents }), "c.tsv")).catch((e) =>
        e
      );
      if (found instanceof ShardlineError) {
        expect(found.message).toMatch(/c\.tsv(:\d+: expected|: it is not UTF-8)/);
      } else for (const { sha256 } of found.values()) expect(sha256).toHaveLength(64);
    }),
    SEEDED,
  );
});

test("checksums.tsv may be UTF-16, and a line whose URL would be misread is refused", async () => {
  const read = (contents) => readChecksums(join(scratch({ "c.tsv": contents }), "c.tsv"));
  const line = lineFor("http://127.0.0.1/é", "1", "é");
  expect(await read(Buffer.from(`\ufeff${line}`, "utf16le"))).toEqual(await read(line));
  await expect(read(Buffer.from(line, "latin1"))).rejects.toThrow("it is not UTF-8");
  await expect(read(line.replace("\t1\t", "\t1 000\t"))).rejects.toThrow("c.tsv:1: expected");
});

test("a cookie is sent only to its origin or a parent domain, even if it is malformed", () => {
  function sentTo(line, ...urls) {
    const jar = new CookieJar();
    jar.take(new URL("https://drive.example.test"), { getSetCookie: () => [line] });
    return urls.map((url) => jar.headerFor(new URL(url)));
  }
  const wide = "a=1; Domain=.example.test; Secure";
  expect(sentTo(wide, "https://files.example.test", "http://files.example.test")).toEqual([
    "a=1",
    "",
  ]);
  expect(sentTo("a=1", "https://drive.example.test", "https://example.test")).toEqual(["a=1", ""]);
  fc.assert(
    fc.property(fc.oneof(damaged(wide), damaged("a=1; Domain=other.test")), (line) => {
      expect(sentTo(line, "https://other.test", "https://anexample.test")).toEqual(["", ""]);
    }),
    SEEDED,
  );
});

test("a URL is shown without the parts that may be secret", () => {
  expect(redact("https://u:p@h.test/a@b?id=1&X-Amz-Signature=s&bare#key")).toBe(
    "https://h.test/a@b?id=1&X-Amz-Signature=***&***",
  );
});

test("progress counts files and bytes, and resumed bytes do not raise the rate", () => {
  const progress = new TransferProgress("Downloading", 0);
  const [first, second] = [progress.add(4096), progress.add(undefined)];
  first.update(1024, 2048, 4096);
  expect(progress.format(1000, false)).toBe("Downloading: 0%, 0/2 files, 2 KiB, 1 KiB/s");
  second.update(1024, 1024, 1024);
  second.end(true);
  expect(progress.format(2000, true)).toBe(
    "Downloading     █████████░░░░░░░  60% 1/2 files, 3 KiB, 1 KiB/s, 2.0 s left",
  );
});
