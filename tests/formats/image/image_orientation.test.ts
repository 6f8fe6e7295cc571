import { expect, test } from "bun:test";
import fc from "fast-check";
import { decodeImage, encodeJpeg, encodePng } from "../../../src/formats/image/image.ts";
import { readImageHeader } from "../../../src/formats/image/image_header.ts";
import { SEEDED } from "../../support/records.ts";
import { exifWith, joined, jpegWithExif, noise, pngWithExif } from "./image_files.ts";

const upright = { applyOrientation: true };

test.each([
  [1, "123 456"],
  [2, "321 654"],
  [3, "654 321"],
  [4, "456 123"],
  [5, "14 25 36"],
  [6, "41 52 63"],
  [7, "63 52 41"],
  [8, "36 25 14"],
])("orientation %d is applied only on request, and gives the rows %s", (orientation, expected) => {
  const stored = { data: Uint16Array.of(1, 2, 3, 4, 5, 6), shape: [2, 3, 1] };
  const rows = expected.split(" ");
  for (const at of [33, -12]) {
    const file = pngWithExif(encodePng(stored), exifWith(orientation), at);
    expect(decodeImage(file, { dtype: "uint16" })).toEqual(stored);
    expect(decodeImage(file, { dtype: "uint16", ...upright })).toEqual({
      data: Uint16Array.from(rows.join("")),
      shape: [rows.length, rows[0].length, 1],
    });
  }
});

test("a JPEG with orientation 6 keeps its stored shape unless the orientation is applied", () => {
  const plain = encodeJpeg(noise([4, 8, 3]));
  const file = jpegWithExif(plain, exifWith(6));
  expect(readImageHeader(file)).toMatchObject({ height: 4, width: 8, storable: true });
  const [stored, turned] = [decodeImage(file), decodeImage(file, upright)];
  expect(stored).toEqual(decodeImage(plain));
  expect(turned.shape).toEqual([8, 4, 3]);
  // The top left corner goes to the top right.
  expect(turned.data.subarray(9, 12)).toEqual(stored.data.subarray(0, 3));
});

test("garbled EXIF never fails an image", () => {
  const image = noise([4, 8, 1]);
  const [png, jpeg] = [encodePng(image), encodeJpeg(image)];
  const changed = fc.array(fc.tuple(fc.nat(25), fc.nat(255)), { maxLength: 3 })
    .map((changes) => changes.reduce((exif, change) => exif.with(...change), exifWith(6)));
  const malformedResponse = fc.tuple(fc.oneof(changed, fc.uint8Array()), fc.nat(40))
    .map(([exif, length]) => joined(exif.subarray(0, length)));
  fc.assert(
    fc.property(malformedResponse, (exif) => {
      const badChecksum = pngWithExif(png, exif);
      badChecksum[41 + exif.length] ^= 1;
      for (
        const [plain, file] of [
          [jpeg, jpegWithExif(jpeg, exif)],
          [png, pngWithExif(png, exif)],
          [png, pngWithExif(pngWithExif(png, exif), exif)],
          [png, pngWithExif(png, exif, -12)],
          [png, badChecksum],
        ]
      ) {
        expect(decodeImage(file)).toEqual(decodeImage(plain));
        expect(decodeImage(file, upright).data.sort()).toEqual(decodeImage(plain).data.sort());
      }
    }),
    { ...SEEDED, numRuns: 300 },
  );
});
