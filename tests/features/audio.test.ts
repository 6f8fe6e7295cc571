import { expect, test } from "bun:test";
import { Buffer } from "node:buffer";
import { join } from "node:path";
import fc from "fast-check";
import { features, ShardlineError } from "../../src/mod.ts";
import { roundTrip, SEEDED } from "../support/records.ts";
import { scratchFolders } from "../support/scratch.ts";
import { wav } from "../support/wav.ts";

const { audio, sequence } = features;
const scratch = scratchFolders();
const mono = audio({ dtype: "int16", sampleRate: 8000 });
const samples = [-32768, -1, 0, 32767];
const expected = { data: Int16Array.from(samples), shape: [4] };

test("an audio clip may be samples, the bytes of a WAV file, or its path", async () => {
  const path = join(scratch({ "a.wav": wav(samples) }), "a.wav");
  for (const value of [samples, expected, wav(samples), path]) {
    expect(await roundTrip(mono, value)).toEqual(expected);
  }
  const many = sequence(audio({ dtype: "int16", encoding: "zlib" }));
  expect(await roundTrip(many, [path, samples, path])).toEqual([expected, expected, expected]);
});

test("a WAV file that was written to a pipe, or never closed, is read to its end", async () => {
  for (
    const [riff, data] of [[0xffffffff, 0xffffffff], [0x7ffff047, 0x7fffefff], [48, 0], [0, 0]]
  ) {
    const file = Buffer.from(wav(samples));
    file.writeUInt32LE(riff, 4);
    file.writeUInt32LE(data, file.indexOf("data") + 4);
    expect(await roundTrip(mono, file)).toEqual(expected);
  }
});

test("floats stay floats, and stereo is mixed down for a feature of one channel", async () => {
  const file = wav([0.5, -1, 0.25, 0.25], { bits: 32, coding: 3, channels: 2 });
  const { data } = await roundTrip(audio({ dtype: "float32" }), file);
  expect([...data]).toEqual([-0.25, 0.25]);
});

test("with lazyDecode, any file is kept byte for byte", async () => {
  const file = Uint8Array.from(Buffer.from("fLaC\xff\0", "latin1"));
  expect(await roundTrip(audio({ lazyDecode: true, fileFormat: "flac" }), file)).toEqual(file);
  await expect(roundTrip(audio({ lazyDecode: true, sampleRate: 16000 }), wav(samples))).rejects
    .toThrow("but found 8,000");
});

test.each([
  ["the WAV file is cut short", wav(samples).slice(0, -2)],
  ["expected 8,000 samples a second, but found 44,100", wav(samples, { rate: 44100 })],
  [
    'its samples are floats, not int16. Declare dtype: "float32"',
    wav([1], { bits: 32, coding: 3 }),
  ],
  ["the WAV file is compressed (format 7)", wav([1], { bits: 8, coding: 7 })],
  ["is beyond the range of int16", wav([2 ** 20], { bits: 32 })],
  ["only WAV files can be decoded", Buffer.from("ID3\x04")],
])("a file that does not match the feature is refused: %s", async (message, file) => {
  await expect(roundTrip(mono, file)).rejects.toThrow(message);
});

test("a damaged WAV file gives a clear error or samples", async () => {
  const edits = fc.array(fc.tuple(fc.nat(63), fc.nat(255)), { maxLength: 3 });
  await fc.assert(
    fc.asyncProperty(edits, fc.nat(80), (changes, length) => {
      const file = wav(samples, { channels: 2 });
      for (const [at, byte] of changes) file[at] = byte;
      return roundTrip(audio(), file.slice(0, length)).then(
        ({ data }) => data instanceof BigInt64Array,
        (error) => error instanceof ShardlineError,
      );
    }),
    { ...SEEDED, numRuns: 1000 },
  );
});
