// Draws the pictures of datasets/my_dataset: cats have pointed ears, and dogs have hanging ones.

import { writeFileSync } from "node:fs";
import { encodeImage } from "../src/formats/image/image.ts";

const SIDE = 16;
const SAMPLES = 4;

function shade(x: number, y: number, pet: string, number: number): number {
  const [fur, ground] = [110 + number * 37 % 70, 225 + number * 11 % 30];
  // Faces are symmetric, and each sits a little off the centre.
  const across = Math.abs(x - 7.5 - number % 3 / 2);
  const down = y - 8.5 - number % 2 / 2;
  const within = (atX: number, atY: number, width: number, height: number): boolean =>
    ((across - atX) / width) ** 2 + ((down - atY) / height) ** 2 < 1;
  if (within(2, -1, 0.9, 0.9) || within(0, 1.6, pet === "dog" ? 1.3 : 0.7, 0.8)) return 10;
  if (pet === "dog" && within(5.3, 0, 1.6, 4)) return fur - 70;
  if (pet === "cat" && down < 0 && Math.abs(across - 3.5) < (down + 8) * 0.4 && across < 5) {
    return fur;
  }
  return within(0, 0, 5, 5) ? fur : ground;
}

for (let number = 1; number <= 12; number++) {
  const pet = number % 2 === 1 ? "dog" : "cat";
  const data = Uint8Array.from({ length: SIDE * SIDE }, (_, pixel) => {
    let sum = 0;
    for (let sample = 0; sample < SAMPLES ** 2; sample++) {
      const x = pixel % SIDE + sample % SAMPLES / SAMPLES;
      const y = Math.floor(pixel / SIDE) + Math.floor(sample / SAMPLES) / SAMPLES;
      sum += shade(x, y, pet, number);
    }
    return sum / SAMPLES ** 2;
  });
  const name = `${number <= 8 ? "train" : "test"}/${String(number).padStart(4, "0")}.${pet}.jpeg`;
  const file = new URL(`../datasets/my_dataset/${name}`, import.meta.url);
  writeFileSync(file, encodeImage({ data, shape: [SIDE, SIDE, 1] }, "jpeg"));
}
