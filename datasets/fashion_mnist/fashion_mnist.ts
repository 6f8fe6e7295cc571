import { gunzipSync } from "node:zlib";
import { defineDataset, features, type FileHandle, range } from "shardline";

const MIRROR = "http://fashion-mnist.s3-website.eu-central-1.amazonaws.com";
const SIDE = 28;

/** Reads a gzipped IDX file of bytes, whose items must have `shape`. */
async function readIdx(file: FileHandle, shape: number[]): Promise<Uint8Array> {
  let bytes;
  try {
    // One chunk holds any of the files, so no parts are joined.
    bytes = gunzipSync(await file.bytes(), { chunkSize: 1 << 26 });
  } catch (cause) {
    throw new Error(`Cannot expand ${file}: ${cause}`, { cause });
  }
  // The header is a type code, the number of items, and the items' dimensions.
  const items = bytes.subarray(8 + 4 * shape.length);
  const count = items.length / shape.reduce((product, size) => product * size, 1);
  const header = [0x801 + shape.length, count, ...shape];
  if (count === 0 || header.some((word, i) => bytes.readUInt32BE(4 * i) !== word)) {
    throw new Error(`${file} is not a whole IDX file with items of shape [${shape}]`);
  }
  return new Uint8Array(items.buffer, items.byteOffset, items.length);
}

export default defineDataset({
  name: "fashion_mnist",
  version: "3.0.1",
  description: "70,000 small grey photographs of Zalando's clothes, shoes and bags in ten classes.",
  homepage: "https://github.com/zalandoresearch/fashion-mnist",
  citation: `@article{xiao2017fashion,
  author = {Han Xiao and Kashif Rasul and Roland Vollgraf},
  title = {Fashion-MNIST: a Novel Image Dataset for Benchmarking Machine Learning Algorithms},
  year = {2017},
  eprint = {1708.07747},
  archivePrefix = {arXiv}
}`,
  features: {
    image: features.image({ shape: [SIDE, SIDE, 1] }),
    label: features.classLabel({
      names: [
        "T-shirt/top",
        "Trouser",
        "Pullover",
        "Dress",
        "Coat",
        "Sandal",
        "Shirt",
        "Sneaker",
        "Bag",
        "Ankle boot",
      ],
    }),
  },
  supervisedKeys: ["image", "label"],
  async splits({ downloads, once }) {
    async function examples(prefix: string) {
      const [imageFile, labelFile] = await downloads.download([
        `${MIRROR}/${prefix}-images-idx3-ubyte.gz`,
        `${MIRROR}/${prefix}-labels-idx1-ubyte.gz`,
      ]);
      const labels = await once(`${prefix} labels`, () => readIdx(labelFile, []));
      // Each worker expands the images when it first needs them.
      let images: Promise<Uint8Array> | undefined;
      return range(labels.length).batch(1000).flatMap(async (indexes) => {
        const pixels = await (images ??= readIdx(imageFile, [SIDE, SIDE]));
        if (pixels.length !== labels.length * SIDE * SIDE) {
          throw new Error(`${labelFile} does not hold one label for each image of ${imageFile}`);
        }
        return indexes.map((index) => {
          const data = pixels.subarray(index * SIDE * SIDE, (index + 1) * SIDE * SIDE);
          return [index, {
            image: { data, shape: [SIDE, SIDE, 1] },
            label: labels[index]!,
          }] as const;
        });
      });
    }
    const [train, test] = await Promise.all([examples("train"), examples("t10k")]);
    return { train, test };
  },
});
