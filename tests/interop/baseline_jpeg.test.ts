import { expect, test } from "bun:test";
import { decodeImage } from "../../src/formats/image/image.ts";
import { base64 } from "../support/compressed.ts";
import { askPython } from "./python.ts";

test("a baseline JPEG has exactly TensorFlow's pixels, with any usual subsampling", () => {
  const cases = askPython("baseline_jpeg.py", "cases");
  expect(cases.length).toBeGreaterThan(100);
  const wrong = cases.filter(({ file, data, shape }) =>
    !Bun.deepEquals(decodeImage(base64(file)), { data: Uint8Array.from(base64(data)), shape })
  );
  expect(wrong.map(({ name }) => name)).toEqual([]);
});
