// A dataset of drawn landscapes with boxes, a mask and a chime, for the viewer's screenshot.

import { defineDataset, features, range, resizeImage } from "shardline";
import { seededRandom } from "./random.ts";

const [HEIGHT, WIDTH, RATE] = [480, 640, 16_000];
const KINDS = ["tree", "house", "boat", "balloon"] as const;

/** Sky, horizon, far hills, near hills and water, then how bright things are. */
const TIMES = {
  dawn: [0x8fa6d9, 0xfbd3b0, 0x9d93b8, 0x6b9478, 0x8fb0cf, 0.92],
  noon: [0x5fa8ea, 0xcfe9fb, 0x8fb8c9, 0x7fb86b, 0x4f9bd1, 1],
  dusk: [0x54468f, 0xf59e6c, 0x7a5682, 0x4b6358, 0x77679c, 0.78],
  night: [0x0f1838, 0x31467c, 0x222f57, 0x1f3c42, 0x1b2d59, 0.6],
} as const;

/** A thing's colour at a point of its box. `x` is from -1 to 1 and `y` from 0 to 1. */
const SHAPES: Record<typeof KINDS[number], (x: number, y: number) => number | false> = {
  tree: (x, y) =>
    y > 0.85 ? Math.abs(x) < 0.14 && 0x6b4a32 : Math.abs(x) < y % 0.284 * 1.9 + y * 0.54 &&
      (x < 0 ? 0x2f7d4f : 0x246340),
  house: (x, y) =>
    y < 0.45 ? Math.abs(x) < y / 0.45 && 0xb8483a : Math.abs(x) < 0.8 &&
      (Math.abs(Math.abs(x) - 0.38) < 0.17 && y > 0.58 && y < 0.82 ? 0xffc94d : 0xf6eddc),
  boat: (x, y) =>
    y > 0.8 ? Math.abs(x) < 2.6 - 2 * y && 0x8a3f2c : y < 0.76 && Math.abs(x) > 0.04 &&
      x < y && x > 0.15 - y && 0xffffff,
  balloon: (x, y) =>
    y > 0.88
      ? Math.abs(x) < 0.18 && 0x6b4a32
      : (Math.hypot(x, y / 0.36 - 1) < 1 || y > 0.6 && y < 0.83 && Math.abs(x) < 2.3 - 2.6 * y) &&
        (Math.floor(y * 7) % 2 ? 0xfff1d6 : 0xe8553f),
};

/** Where each kind stands, and its height and width, as fractions of the picture. */
const PLACES = {
  tree: [0.73, 0.34, 0.14],
  house: [0.74, 0.21, 0.19],
  boat: [0.96, 0.21, 0.15],
  balloon: [0.4, 0.27, 0.145],
} as const;

function drawScene(seed: number) {
  const random = seededRandom(seed);
  const pick = <T>(items: readonly T[]): T => items[Math.floor(random() * items.length)]!;
  const time = pick(["dawn", "dawn", "noon", "noon", "noon", "dusk", "dusk", "night"] as const);
  const [sky, horizon, far, near, water, light] = TIMES[time];
  const objects = [0, 1, 2].filter((slot) => slot === seed % 3 || random() < 0.8).map((slot) => {
    const label = pick(KINDS);
    const [ymax, height, width] = PLACES[label];
    const [size, xmin] = [0.85 + random() * 0.35, 0.04 + slot * 0.31 + random() * 0.08];
    return { label, box: { ymin: ymax - height * size, xmin, ymax, xmax: xmin + width * size } };
  });
  const [phase, sunX] = [random() * 9, 0.1 + random() * 0.8];
  // Drawn at twice the size, for smooth edges.
  const [rows, columns] = [2 * HEIGHT, 2 * WIDTH];
  const data = new Uint8Array(rows * columns * 3);
  const mask = new Uint8Array(HEIGHT * WIDTH);
  for (let column = 0; column < columns; column++) {
    const x = column / columns;
    const ridge = 0.48 + 0.06 * Math.sin(7 * x + phase) + 0.025 * Math.sin(17 * x + 2 * phase);
    const meadow = 0.63 + 0.03 * Math.sin(4 * x - phase);
    for (let row = 0; row < rows; row++) {
      const y = row / rows;
      const isSun = (x - sunX) ** 2 * 1.78 + (y - 0.2) ** 2 < 0.004;
      let colour: number = y > 0.79 ? water : y > meadow ? near : y > ridge ? far : sky;
      let [glow, brightness] = [colour === sky ? Math.floor(y * 9) / 5 : 0, 1];
      if (isSun) [colour, glow] = [0xfff4d2, 0];
      for (const { label, box: { ymin, xmin, ymax, xmax } } of objects) {
        const inside = x > xmin && x < xmax && y > ymin && y < ymax &&
          SHAPES[label](2 * (x - xmin) / (xmax - xmin) - 1, (y - ymin) / (ymax - ymin));
        if (!inside) continue;
        [colour, glow, brightness] = [inside, 0, light];
        mask[(row >> 1) * WIDTH + (column >> 1)] = KINDS.indexOf(label) + 1;
      }
      for (let channel = 0; channel < 3; channel++) {
        const [own, low] = [colour >> 16 - 8 * channel & 255, horizon >> 16 - 8 * channel & 255];
        data[(row * columns + column) * 3 + channel] = (own + (low - own) * glow) * brightness;
      }
    }
  }
  const notes = objects.map(({ label }) => 440 * 1.25 ** KINDS.indexOf(label));
  const chime = Int16Array.from({ length: notes.length * RATE }, (_, i) => {
    const seconds = i % RATE / RATE;
    const wave = Math.sin(2 * Math.PI * notes[Math.floor(i / RATE)]! * seconds);
    return 12_000 * Math.exp(-4 * seconds) * wave;
  });
  return {
    image: resizeImage({ data, shape: [rows, columns, 3] }, { height: HEIGHT, method: "area" }),
    mask: { data: mask, shape: [HEIGHT, WIDTH, 1] },
    time,
    objects,
    chime,
  };
}

export default defineDataset({
  name: "scenes",
  version: "1.0.0",
  description: "Drawn landscapes at four times of day, with a box and a note for each object.",
  license: "Apache-2.0",
  features: {
    image: features.image(),
    mask: features.labeledImage({ names: ["background", ...KINDS] }),
    time: features.classLabel({ names: Object.keys(TIMES) }),
    objects: features.sequence({
      label: features.classLabel({ names: KINDS }),
      box: features.bbox(),
    }),
    chime: features.audio({ sampleRate: RATE, doc: "One second for each object." }),
  },
  supervisedKeys: ["image", "time"],
  splits: () => ({
    train: range(80).map((i) => [i, drawScene(i)]),
    test: range(20).map((i) => [i, drawScene(1000 + i)]),
  }),
});
