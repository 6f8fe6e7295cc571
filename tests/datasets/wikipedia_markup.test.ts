import { expect, test } from "bun:test";
import fc from "fast-check";
import { closeness } from "../../bench/closeness.ts";
import { stripMarkup } from "../../datasets/wikipedia/strip_markup.ts";
import { SEEDED } from "../support/records.ts";
import { AS_TFDS, UNLIKE_TFDS } from "./wikipedia_cases.ts";

test.each([...AS_TFDS, ...UNLIKE_TFDS])("%s", (_, markup, text) => {
  expect(stripMarkup(markup)).toBe(text);
});

const TOKENS = [
  ..."{{ }} {{{ }}} {{a| {{{a| [[ ]] [[a| [[File:a| [ ] [http://a { } | = == : ; * ----".split(" "),
  ..."<ref <ref> </ref> <b> </b> <li> </li> <nowiki> </nowiki> </a <!-- --> < > />".split(" "),
  ..."'' ''' ''''' & &amp; &#x &#xD800; a é 😀".split(" "),
  ..." ,\n,\n{|,\n|},\n=,\n;".split(","),
];
const randomMarkup = (maxLength) =>
  fc.array(fc.constantFrom(...TOKENS), { minLength: 1, maxLength, size: "max" })
    .map((tokens) => tokens.join(""));

test("damaged markup gives well-formed text, and no more of it than went in", () => {
  fc.assert(
    fc.property(randomMarkup(80), (markup) => {
      const text = stripMarkup(`start\n${markup}\n\nend`);
      expect(text).toMatch(/^start[^]*end$/);
      expect(text.isWellFormed()).toBe(true);
      expect(text.length).toBeLessThanOrEqual(markup.length + "start\n\n\nend".length);
    }),
    { ...SEEDED, numRuns: 3000 },
  );
});

// At this size, a second pass for each repetition would take hours, and recursion would overflow.
const MANY = 100_000;

test("any markup can be repeated, opened and closed without bound", () => {
  fc.assert(
    fc.property(randomMarkup(3), randomMarkup(3), randomMarkup(3), (opener, middle, closer) => {
      const markup = `start\n${opener.repeat(MANY)}${middle}${closer.repeat(MANY)}\n\nend`;
      const text = stripMarkup(markup);
      expect([text.slice(0, 5), text.slice(-3)]).toEqual(["start", "end"]);
    }),
    { ...SEEDED, numRuns: 40 },
  );
});

test.each(["{{", "{{a|", "[[", "[[a|", "[http://a ", "<ref", "<ref>", "<b>", "<!--", "{|\n", "&"])(
  "%j stays as text however often it is left open, and later markup is still stripped",
  (opener) => {
    const open = opener.repeat(MANY);
    expect(stripMarkup(`${open}\n[[a|b]]{{c}}`) === `${open}\nb`).toBe(true);
  },
);

test("nesting is followed to 64 levels, and the levels outside those stay as text", () => {
  const nested = (depth) => stripMarkup(`${"<b>".repeat(depth)}x${"</b>".repeat(depth)}`);
  expect([nested(64), nested(65)]).toEqual(["x", "<b>x</b>"]);
});

test("a table is removed even if each of its many rows leaves a tag open", () => {
  expect(stripMarkup(`{|\n${"|<small>a\n".repeat(500)}|}\n<small>b</small>`)).toBe("b");
});

test("the measure of closeness counts missing, added and moved words", () => {
  expect(["a b\nc d", "a d", "a b x c d y", "d c b a"].map((text) => closeness("a b c d", text)))
    .toEqual([[4, 4], [2, 4], [4, 6], [1, 4]].map(([matched, words]) => ({ matched, words })));
});
