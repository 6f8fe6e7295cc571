// Datasets that the viewer's tests look at.

import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { IN_PROCESS, succeed } from "../support/command.ts";
import { flipByte, writeFiles } from "../support/scratch.ts";
import { wav } from "../support/wav.ts";

export const MARKUP = `<img src=x onerror=alert(1)><b id="bad">'&amp;</b></pre></script>`;
export const BOX_FORMATS = ["REL_YXYX", "REL_XYXY", "YXYX", "XYXY", "XYWH"];
export const TONE = Array.from({ length: 16_000 }, (_, i) => Math.round(9000 * Math.sin(i / 4)));

function source(name, features, splits, about = {}) {
  return `import { defineDataset, encodeJpeg, encodePng, features as f } from "shardline";
import { crc32 } from "node:zlib";
const MARKUP = ${JSON.stringify(MARKUP)}, FORMATS = ${JSON.stringify(BOX_FORMATS)};
const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));
const keyed = (count, make) => times(count, (i) => [i, make(i)]);
const each = (names, make) => Object.fromEntries(names.map((name, i) => [name, make(name, i)]));
const grey = (height, width, shade, Kind = Uint8Array) => ({
  data: new Kind(height * width).map((_, i) => shade(Math.floor(i / width), i % width)),
  shape: [height, width, 1],
});
/** EXIF that asks for a quarter turn. */
const turned = (jpeg) => Uint8Array.of(255, 216, 255, 225, 0, 34, ...new TextEncoder().encode("Exif"),
  0, 0, 77, 77, 0, 42, 0, 0, 0, 8, 0, 1, 1, 18, 0, 3, 0, 0, 0, 1, 0, 6, 0, 0, 0, 0, 0, 0, ...jpeg.subarray(2));
export default defineDataset({
  name: "${name}", version: "1.0.0", disableShuffling: true, ...${JSON.stringify(about)},
  features: ${features},
  splits({ assets, metadata }) { ${splits} },
});`;
}

const SOURCES = {
  digits: [
    `{ image: f.image({ shape: [8, 8, 1] }), label: f.classLabel({ names: ["low", "mid", "high"] }), n: f.scalar("int32") }`,
    `const make = (n) => ({ image: grey(8, 8, (y, x) => n + 30 * x + y), label: n % 3, n });
     return { train: keyed(150, make), test: keyed(3, make) };`,
    {
      description:
        "# Digits\n\nSmall *grey* [ramps](https://example.org/ramps).\n\n| a |\n|--:|\n| ![b](http://localhost/b.png) |",
      homepage: "https://example.org/digits",
      license: "CC0",
    },
  ],
  // A white patch from (160, 100) to (800, 400) in an image of 1600 by 1000, in every format.
  photos: [
    `each(FORMATS, (format) => ({ image: f.image({ shape: [null, null, 1] }),
      objects: f.sequence({ box: f.bbox({ format }), label: f.classLabel({ names: ["sky", "patch"] }) }) }))`,
    `const patch = (y, x) => y >= 100 && y < 400 && x >= 160 && x < 800 ? 255 : 40;
     const image = turned(encodeJpeg(grey(1000, 1600, patch)));
     const box = (format) => format.startsWith("REL")
       ? { xmin: 0.1, ymin: 0.1, xmax: 0.5, ymax: 0.4 } : { xmin: 160, ymin: 100, xmax: 800, ymax: 400 };
     return { train: keyed(2, () => each(FORMATS, (format) => ({ image, objects: [{ box: box(format), label: "patch" }] }))) };`,
  ],
  depths: [
    `{ deep: f.image({ shape: [1, 3, 1], dtype: "uint16" }), depth: f.image({ dtype: "float32" }),
       mask: f.labeledImage({ names: ["sky", "sea", "sand"] }), clip: f.video({ shape: [null, 2, 2, 1] }) }`,
    `return { train: keyed(1, () => ({ deep: grey(1, 3, (_, x) => 100 + 20 * x, Uint16Array),
       depth: grey(1, 3, (_, x) => [-5, 80, NaN][x], Float32Array), mask: grey(1, 3, (_, x) => x),
       clip: times(100, (i) => grey(2, 2, () => 2 * i)) })) };`,
  ],
  sounds: [
    `{ samples: f.audio({ sampleRate: 8000 }), kept: f.audio({ lazyDecode: true }), other: f.audio({ lazyDecode: true }) }`,
    `const tone = assets.join("tone.wav");
     return { train: keyed(2, () => ({ samples: tone, kept: tone, other: new TextEncoder().encode(MARKUP) })) };`,
  ],
  markup: [
    `{ [MARKUP.replaceAll("/", "")]: f.text({ doc: MARKUP }), image: f.image({ shape: [200, 200, 1] }),
       label: f.classLabel({ names: [MARKUP] }), box: f.bbox(), list: f.sequence({ "<i>": f.text() }) }`,
    `metadata.set(MARKUP, MARKUP);
     return { train: keyed(3, () => ({ [MARKUP.replaceAll("/", "")]: MARKUP, image: grey(200, 200, () => 9),
       label: 0, box: [0, 0, 1, 1], list: [{ "<i>": MARKUP }] })) };`,
    { description: MARKUP, citation: MARKUP, license: MARKUP, homepage: "javascript:alert(1)" },
  ],
  values: [
    `{ big: f.scalar("uint64"), ratio: f.scalar("float32"), maybe: f.nullable(f.text()), blob: f.scalar("string"),
       essay: f.text(), grid: f.tensor({ shape: [300, 300], dtype: "int32", encoding: "zlib" }),
       tokens: f.sequence(f.scalar("int32")), kind: f.classLabel({ names: times(3000, (i) => "class " + i) }),
       said: f.translationVariableLanguages(), steps: f.dataset({ reward: f.scalar("float32"), tags: f.sequence(f.text()) }) }`,
    `return { train: keyed(30, (i) => ({ big: 2n ** 64n - 1n - BigInt(i), ratio: [0.1, NaN, -Infinity][i % 3],
       maybe: i % 2 ? "some" : null, blob: Uint8Array.of(255, 0, i), essay: "A word or two. ".repeat(5000),
       grid: new Int32Array(90_000).fill(i), tokens: times(20_000, (n) => n), kind: 100 * i,
       said: { en: "cat", fr: ["chat", "chatte"] }, steps: [{ reward: 1.5, tags: ["up", "left"] }] })) };`,
  ],
  // The second PNG has valid checksums around pixels that cannot be decompressed.
  torn: [
    `{ image: f.image({ shape: [100, 100, 1] }) }`,
    `const [whole, torn] = times(2, () => Buffer.from(encodePng(grey(100, 100, (y, x) => y * x))));
     const at = torn.indexOf("IDAT"), end = at + 4 + torn.readUInt32BE(at - 4);
     torn.fill(255, at + 4, end).writeUInt32BE(crc32(torn.subarray(at, end)), end);
     return { train: keyed(2, (i) => ({ image: [whole, torn][i] })) };`,
  ],
  wide: [
    `each(times(2000, (i) => "c" + String(i).padStart(4, "0")), () => f.scalar("int32"))`,
    `return { train: keyed(30, () => each(times(2000, (i) => "c" + String(i).padStart(4, "0")), (_, i) => i)) };`,
  ],
  skewed: [
    `{ far: f.scalar("float32"), word: f.text(), raw: f.scalar("string"), kind: f.classLabel({ numClasses: 1100 }) }`,
    `return { train: keyed(1100, (i) => ({ far: [-1e30, 1e9][i] ?? i % 10, word: i % 10 ? "*w*" + i % 10 : "long ".repeat(600),
       raw: i < 2 ? Uint8Array.of(255, 0) : "ok", kind: i })) };`,
  ],
  // Boxes that share a corner, on a square, a narrow and a thin image.
  crowded: [
    `{ image: f.image({ shape: [null, null, 1] }), objects: f.sequence({ box: f.bbox(), name: f.text() }) }`,
    `const objects = times(4, (i) => ({ box: [0, 0, 0.4, (i + 1) / 4], name: "thing " + i }));
     return { train: keyed(3, (i) => ({ image: grey(...[[600, 600], [600, 60], [20, 900]][i], () => 90), objects })) };`,
  ],
  sorted: [
    `{ label: f.classLabel({ names: ["first", "second"] }), n: f.scalar("int32") }`,
    `return { train: keyed(40_000, (n) => ({ label: n < 30_000 ? 0 : 1, n })) };`,
  ],
};

/** Builds them in `folder`, with some damaged copies, and returns the data directory. */
export async function buildViewerDatasets(folder) {
  const files = Object.entries(SOURCES).map((
    [name, parts],
  ) => [`${name}.ts`, source(name, ...parts)]);
  writeFiles(folder, { ...Object.fromEntries(files), "tone.wav": wav(TONE) });
  await succeed(IN_PROCESS, folder, ["build", ...files.map(([name]) => name), "--workers", "1"]);
  const data = join(folder, "data");
  const copy = (version) => {
    cpSync(join(data, "digits/1.0.0"), join(data, "digits", version), { recursive: true });
    edit(join(data, "digits", version, "dataset_info.json"), (info) => info.version = version);
    return join(data, "digits", version);
  };
  const shard = join(copy("0.1.0"), "digits-train.tfrecord-00000-of-00001");
  const first = Number(readFileSync(shard).readBigUInt64LE(0)) + 16;
  flipByte(shard, first + 30);
  edit(join(copy("0.2.0"), "features.json"), ({ featuresDict: { features } }) => {
    features.n = { pythonClassName: "my.module.Graph", jsonFeature: { json: "{}" } };
  });
  writeFileSync(join(copy("0.3.0"), "dataset_info.json"), "{");
  return data;
}

function edit(path, change) {
  const json = JSON.parse(readFileSync(path, "utf8"));
  change(json);
  writeFileSync(path, JSON.stringify(json));
}
