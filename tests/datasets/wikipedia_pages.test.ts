import { expect, test } from "bun:test";
import fc from "fast-check";
import { readPages } from "../../datasets/wikipedia/read_pages.ts";
import { ShardlineError } from "../../src/mod.ts";
import { SEEDED } from "../support/records.ts";
import { exported, page } from "./wikipedia_cases.ts";

function pagesIn(...files) {
  const lines = files.flatMap((xml, file) =>
    xml.replace(/\n$/, "").split("\n").map((line, i) => [`${file}.xml:${i + 1}`, line])
  );
  return Array.fromAsync(readPages(lines));
}

const ONE = exported(page(1, "A & B", "a <b>\n\nc"));

test("a page has its own id and its first revision, in each of several files", async () => {
  const other = "<mediawiki><page><title>T</title><ns>4</ns><id>2</id><redirect/>" +
    "<revision><text>a<![CDATA[<b>]]>&#99;</text></revision>" +
    "<revision><text>later</text></revision></page></mediawiki>";
  expect(await pagesIn(ONE, other)).toEqual([
    { id: 1, namespace: 0, title: "A & B", redirect: false, markup: "a <b>\n\nc" },
    { id: 2, namespace: 4, title: "T", redirect: true, markup: "a<b>c" },
  ]);
});

test.each([
  [ONE.slice(0, ONE.indexOf("c</text>")), /0.xml:8: it is cut off inside <text>/],
  [ONE.replace("</mediawiki>\n", ""), /0.xml:10: it is cut off inside <mediawiki>/],
  [ONE.replace("</title>", "</titel>"), /0.xml:4:28: its XML is broken: unexpected close tag/],
  [ONE.replace("&amp;", "&nbsp;"), /0.xml:4:\d+: its XML is broken: undefined entity/],
  [ONE.replace("<id>1", "<id>x"), /0.xml:10:\d+: the page "A & B" has no integer as its <id>/],
  [ONE.replace(/<title>.*<\/title>/, ""), /the page has no <title>/],
  [ONE.replace("&lt;b>", "<b/>"), /<b> is inside an element that may only hold text/],
  [ONE.replace("<revision>", "<page>"), /a <page> is inside another element/],
  ["<html></html>", /it starts with <html>/],
  ["", /must contain a root element/],
  [`<mediawiki>${"<a>".repeat(100)}`, /nested deeper than the limit of 32/],
])(
  "a malformed file is refused with its position, even if a valid file follows (%#)",
  async (xml, message) => {
    await expect(pagesIn(xml)).rejects.toThrow(message);
    await expect(pagesIn(xml, ONE)).rejects.toThrow(message);
  },
);

test("the limit on length is for one page, not for the file", async () => {
  const markup = `${"a".repeat(2 ** 20)}\n`.repeat(17);
  expect(await pagesIn(exported(page(1, "A", markup), page(2, "B", markup)))).toHaveLength(2);
  await expect(pagesIn(exported(page(1, "A", markup + markup)))).rejects.toThrow("longer than");
});

test("damaged XML gives the page or an error with a position, and truncated XML always fails", async () => {
  const place = fc.nat(ONE.length - 2);
  await fc.assert(
    fc.asyncProperty(place, fc.nat(9), fc.string({ maxLength: 3 }), async (at, lost, added) => {
      await expect(pagesIn(ONE.slice(0, at))).rejects.toThrow(/^Cannot read 0.xml:\d+/);
      const result = await pagesIn(ONE.slice(0, at) + added + ONE.slice(at + lost)).catch((e) => e);
      if (result instanceof ShardlineError) expect(result.message).toMatch(/^Cannot read 0.xml:\d/);
      else expect(result).toHaveLength(1);
    }),
    { ...SEEDED, numRuns: 1000 },
  );
});
