import { expect, test } from "bun:test";
import { execFileSync } from "node:child_process";
import fc from "fast-check";
import { decodeWav, encodeWav, sampleRateOfWav } from "../../src/formats/audio/wav.ts";
import { shorten } from "../../src/platform/html/markup.ts";
import { audioTypeOf, toPcm } from "../../src/serve/viewer/audio.ts";
import { boxesIn } from "../../src/serve/viewer/boxes.ts";
import { firstParagraph, renderMarkdown } from "../../src/serve/viewer/markdown.ts";
import { formatTensor } from "../../src/serve/viewer/scalars.ts";
import { snippetsOf } from "../../src/serve/viewer/snippets.ts";
import { binsOf } from "../../src/workflows/statistics/bins.ts";
import { works } from "../support/command.ts";
import { SEEDED } from "../support/records.ts";

test("a WAV file reads back as it was written", () => {
  fc.assert(
    fc.property(fc.int16Array(), fc.integer({ min: 1, max: 96_000 }), (half, rate) => {
      const samples = Int16Array.of(...half, ...half);
      const file = encodeWav(samples, 2, rate);
      expect([decodeWav(file), sampleRateOfWav(file)]).toEqual([{ channels: 2, samples }, rate]);
    }),
    SEEDED,
  );
});

test.each([
  ["int64", BigInt64Array.of(0n, 64n, -128n)],
  ["int64", BigInt64Array.of(0n, 16_384n, -32_768n)],
  ["int64", BigInt64Array.of(0n, 2n ** 30n, -(2n ** 31n))],
  ["uint8", Uint8Array.of(128, 192, 0)],
  ["float32", Float32Array.of(NaN, 0.5, -1)],
  ["float32", Float32Array.of(0, 16_384, -32_768)],
])("%s samples %p are scaled to their depth", (dtype, data) => {
  expect(toPcm({ data }, { dtype })).toEqual(Int16Array.of(0, 16_384, -32_768));
});

test("an undecoded file's type is audio or unknown, whatever its bytes", () => {
  const heads = ["", "fLaC", "OggS", "ID3", "RIFF", "<html>"];
  const typeOf = (head, rest = []) =>
    audioTypeOf(Uint8Array.of(...new TextEncoder().encode(head), ...rest));
  expect(heads.map((head) => typeOf(head)))
    .toEqual([undefined, "audio/flac", "audio/ogg", "audio/mpeg", undefined, undefined]);
  fc.assert(
    fc.property(fc.constantFrom(...heads), fc.uint8Array(), (head, rest) => {
      expect(typeOf(head, rest) ?? "audio/").toStartWith("audio/");
    }),
    SEEDED,
  );
});

test("each number lies in its bin, and the bins are few", () => {
  const number = fc.oneof(
    fc.double({ noNaN: true, noDefaultInfinity: true }),
    fc.integer({ min: -50, max: 50 }).map((n) => n / 10),
    fc.integer({ min: 0, max: 2000 }).map((n) => 2 ** 52 + n),
  );
  fc.assert(
    fc.property(fc.array(number, { minLength: 1, maxLength: 9 }), (numbers) => {
      const bins = binsOf(numbers.sort((a, b) => a - b));
      expect(bins.length).toBeLessThanOrEqual(34);
      const holds = ({ start, end }, n) =>
        n >= start && (n < end || bins.length === 1 && n === end);
      expect(bins.map(({ count }) => count))
        .toEqual(bins.map((bin) => numbers.filter((n) => holds(bin, n)).length));
      expect(bins.reduce((sum, { count }) => sum + count, 0)).toBe(numbers.length);
    }),
    { ...SEEDED, numRuns: 3000 },
  );
  expect(binsOf([1, 3, 3]).map(Object.values)).toEqual([[1, 2, 1], [2, 3, 0], [3, 4, 2]]);
});

test("only far tails get bins of their own", () => {
  const tails = (numbers) => binsOf(numbers).filter(({ tail }) => tail).map(Object.values);
  const even = Array.from({ length: 100 }, (_, i) => i);
  expect(tails([...even, 150])).toEqual([]);
  expect(tails([...even, 1e4, 1e9])).toEqual([[100, Infinity, 2, "high"]]);
  expect(tails([-1e9, ...Array(900).fill(0), ...even])).toEqual([[-Infinity, 0, 1, "low"]]);
});

test("Markdown gives only harmless elements and web links", () => {
  const pieces = [
    ...'[]()<>!*`#|\\"\n ',
    ...["[a](", "![a](", "http://a.b/c", "javascript:a", "//a.b", "/a", "mailto:a@b.c", "[a]: "],
    ...["<script>", "<img src=x>", "\n|a|\n|-:|\n", "\n# ", "\n- ", "\n```", "&lt;"],
  ];
  const harmless =
    /<\/?(div|p|h[3-6]|[uo]l|li|em|strong|code|pre|blockquote|[hb]r|table|t(head|body|[rhd])|a)( (class|dir|title|start)="[^"<>]*"| href="http:\/\/[^"<>]*")*>/g;
  fc.assert(
    fc.property(fc.array(fc.constantFrom(...pieces), { size: "medium" }), (parts) => {
      expect(String(renderMarkdown(parts.join(""))).replace(harmless, "")).not.toContain("<");
    }),
    { ...SEEDED, numRuns: 1000 },
  );
  expect(String(renderMarkdown("See http://a.b/c, not setup.py"))).toContain(
    '<a href="http://a.b/c">http://a.b/c</a>, not setup.py',
  );
});

test("long Markdown makes a small page", () => {
  const repeated = `[a]: http://a.b/${"c".repeat(1900)}\n\n${"[a] ".repeat(1e5)}`;
  for (const text of [repeated, ...["[", "> ", "*a ", "![a]("].map((bit) => bit.repeat(1e6))]) {
    expect(String(renderMarkdown(text)).length).toBeLessThan(200_000);
  }
  const table = (size) =>
    String(renderMarkdown(`${"|a".repeat(size)}\n${"|-".repeat(size)}${"\nb".repeat(size)}`));
  expect(table(50)).toContain("<table>");
  expect(table(250)).toStartWith('<div class="prose" dir="auto"><p>|a');
});

test("a summary is the first paragraph's plain text, or else a heading's", () => {
  expect(["# T\n![](http://a.b)\n\n**A**\n`b` &amp; <i>\n\nc", "# T", ""].map(firstParagraph))
    .toEqual(["A b & <i>", "T", ""]);
});

test("truncation keeps whole characters, and a tensor's brackets balanced", () => {
  expect(shorten("a😀b", 2)).toBe("a…");
  expect(shorten("a\x1b[0m")).toBe("a\\u001b[0m");
  expect(formatTensor({ data: [1, 2, 3, 4, 5, 6], shape: [3, 2] }, "int32", 14))
    .toBe("[[1, 2],\n [3, …],\n …]");
  expect(formatTensor({ data: [], shape: [1e9, 0] }, "int32", 6)).toBe("[[],\n [],\n …]");
});

test("boxes take their names from a sibling list, and belong to the nearest image", () => {
  const list = (item) => ({ kind: "sequence", item });
  const box = (edge) => ({ data: [edge, 0, 1, 1] });
  const fields = {
    boxes: list({ kind: "bbox" }),
    classes: list({ kind: "classLabel", names: ["a", "b"] }),
    scene: { kind: "classLabel", names: ["indoors"] },
    other: { kind: "dict", fields: { image: { kind: "image" }, box: { kind: "bbox" } } },
  };
  const example = { boxes: [box(0), box(0.5)], classes: [1, 0], scene: 0, other: { box: box(1) } };
  expect(boxesIn(example, { fields }).map(({ numbers, label }) => [numbers[0], label.name]))
    .toEqual([[0, "b"], [0.5, "a"]]);
});

test.skipIf(!works("python3", "-V"))("each language reads a snippet's names as they are", () => {
  const split = `it's "$(x)" \`y\` \\n é😀 [:10%]`;
  const dataset = { fileFormat: "array_record", alternativeFileFormats: [] };
  const served = { dataset, reference: "a/b:1.0.0", path: "a/b/1.0.0" };
  const [tfds, typescript, pyarrow, shell] = snippetsOf({
    served,
    split,
    origin: "http://localhost",
  })
    .map(({ lines }) => lines.join("\n"));
  const python = (code) => {
    const script = "import ast, json, sys; print(json.dumps([node.value for node in " +
      "ast.walk(ast.parse(sys.argv[1])) if isinstance(node, ast.Constant)]))";
    return JSON.parse(execFileSync("python3", ["-c", script, code], { encoding: "utf8" }));
  };
  expect(tfds).toContain("tfds.data_source(");
  expect(python(tfds)).toEqual(["a/b:1.0.0", split]);
  expect(new URL(python(pyarrow)[0]).searchParams.get("split")).toBe(split);
  expect(JSON.parse(/split: (".*") \}/.exec(typescript)[1])).toBe(split);
  const words = execFileSync("sh", ["-c", `deno() { printf '%s\\n' "$@"; }\n${shell}`]);
  expect(String(words).split("\n").slice(0, 5))
    .toEqual(["task", "cat", "http://localhost/files/a/b/1.0.0", "--split", split]);
});
