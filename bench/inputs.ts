// Generates the workloads' inputs from fixed seeds.

import { Buffer } from "node:buffer";
import { appendFileSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { seededRandom } from "../scripts/random.ts";
import { encodeImage } from "../src/formats/image/image.ts";

type Random = () => number;

const below = (random: Random, bound: number): number => Math.floor(random() * bound);
const pick = <T>(random: Random, items: readonly T[]): T => items[below(random, items.length)]!;

function words(random: Random, letters: string, count: number): string[] {
  return Array.from(
    { length: count },
    () => Array.from({ length: 2 + below(random, 8) }, () => pick(random, [...letters])).join(""),
  );
}

function appendLines(path: string, count: number, line: (index: number) => string): void {
  for (let start = 0; start < count; start += 5000) {
    const lines = Array.from({ length: Math.min(5000, count - start) }, (_, i) => line(start + i));
    appendFileSync(path, `${lines.join("\n")}\n`);
  }
}

/** One note in twenty is quoted and holds a comma. */
export function makeRows(folder: string, count: number): void {
  const random = seededRandom(1);
  const vocabulary = words(random, "abcdefghijklmnopqrstuvwxyz", 5000);
  const path = join(folder, "rows.csv");
  writeFileSync(path, "id,user,time,price,score,city,note,label\n");
  appendLines(path, count, (id) => {
    const note = Array.from({ length: 4 }, () => pick(random, vocabulary));
    return [
      id,
      below(random, 1e7),
      1_700_000_000 + below(random, 1e8),
      (random() * 1000).toFixed(2),
      random().toFixed(4),
      pick(random, vocabulary),
      random() < 0.05 ? `"${note.join(", ")}"` : note.join(" "),
      pick(random, ["low", "middle", "high"]),
    ].join(",");
  });
}

/** A quarter of the documents have words outside ASCII. All have escaped quotes and line breaks. */
export function makeText(folder: string, count: number): void {
  const random = seededRandom(2);
  const plain = words(random, "abcdefghijklmnopqrstuvwxyz", 20_000);
  const foreign = ["aeéèüñçost", "абвгдежзик", "東京大学日本語文字"].flatMap((letters) =>
    words(random, letters, 300)
  );
  const sentences = (vocabulary: string[]): string[] =>
    Array.from({ length: 20_000 }, () => {
      const sentence = Array.from({ length: 15 }, () => pick(random, vocabulary)).join(" ");
      return random() < 0.05 ? `"${sentence}."` : `${sentence}.${random() < 0.2 ? "\n" : ""}`;
    });
  const pools = [sentences(plain), sentences([...plain, ...foreign])];
  for (let file = 0; file < 8; file++) {
    appendLines(join(folder, `part${file}.jsonl`), count / 8, (index) => {
      const pool = pools[Number(random() < 0.25)]!;
      const text = Array.from({ length: 5 + below(random, 90) }, () => pick(random, pool)).join(
        " ",
      );
      const title = `${pick(random, plain)} ${pick(random, plain)}`;
      return JSON.stringify({ id: file * count / 8 + index, title, text });
    });
  }
}

/** There are 100 different images. A JPEG comment makes each file's bytes unique. */
export function makeImages(folder: string, count: number): void {
  const random = seededRandom(3);
  const [height, width] = [375, 500];
  const images = Array.from({ length: 100 }, () => {
    const [across, down, grain] = [random() / 4, random() / 4, 10 + random() * 22];
    const data = Uint8Array.from({ length: height * width * 3 }, (_, i) => {
      const pixel = Math.floor(i / 3);
      return 20 * (i % 3) + across * (pixel % width) + down * pixel / width + grain * random();
    });
    return encodeImage({ data, shape: [height, width, 3] }, "jpeg").slice();
  });
  for (let index = 0; index < count; index++) {
    const image = pick(random, images);
    const name = String(index).padStart(8, "0");
    const comment = Buffer.from(`\xff\xfe\x00\x0a${name}`, "latin1");
    const classFolder = join(folder, `class${index % 10}`);
    mkdirSync(classFolder, { recursive: true });
    // The comment follows the 20 bytes of the start marker and the JFIF segment.
    const parts = [image.subarray(0, 20), comment, image.subarray(20)];
    writeFileSync(join(classFolder, `${name}.jpg`), Buffer.concat(parts));
  }
}

/** Lines of 5 to 24 words from a vocabulary of about 450,000, with Zipf-distributed frequencies. */
export function makeWords(folder: string, lines: number): void {
  const random = seededRandom(4);
  const vocabulary = words(random, "abcdefghijklmnopqrstuvwxyz", 600_000);
  const word = (): string => vocabulary[Math.floor(vocabulary.length ** random()) - 1]!;
  for (let file = 0; file < 8; file++) {
    appendLines(
      join(folder, `part${file}.txt`),
      lines / 8,
      () => Array.from({ length: 5 + below(random, 20) }, word).join(" "),
    );
  }
}

/** The table of `makeRows`, and a table of the even ids among its ten million users. */
export function makeOrders(folder: string, count: number): void {
  makeRows(folder, count);
  const random = seededRandom(5);
  const vocabulary = words(random, "abcdefghijklmnopqrstuvwxyz", 5000);
  const path = join(folder, "users.csv");
  writeFileSync(path, "user,name,city\n");
  appendLines(path, 5e6, (index) => {
    const [first, last, city] = Array.from({ length: 3 }, () => pick(random, vocabulary));
    return `${2 * index},${first} ${last},${city}`;
  });
}
