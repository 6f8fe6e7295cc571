// RIFF WAVE files of integer or floating-point samples.

import type { Buffer } from "node:buffer";
import { ShardlineError } from "../../platform/errors.ts";
import { asBuffer } from "../byte_reader.ts";

export interface AudioClip {
  channels: number;
  /** Interleaved and signed. Samples of 24 bits are scaled to 32. */
  samples: Int8Array | Int16Array | Int32Array | Float32Array | Float64Array;
}

const [INTEGER, FLOAT, EXTENSIBLE] = [1, 3, 0xfffe];

/** Programs that write to a pipe put about 2 or 4 GiB where the length of the samples belongs. */
function isUnknownLength(length: number): boolean {
  return Math.abs(length - 2 ** 31) <= 2 ** 16 || length >= 2 ** 32 - 2 ** 16;
}

const damaged = (): Error => new ShardlineError("the WAV file's header is damaged");

export function isWav(file: Uint8Array): boolean {
  return /^RIFF.{4}WAVE/s.test(asBuffer(file).toString("latin1", 0, 12));
}

function partsOf(file: Uint8Array): { format: Buffer; data: Buffer } {
  const view = asBuffer(file);
  let format: Buffer | undefined;
  for (let at = 12; at + 8 <= view.length;) {
    const [id, length] = [view.toString("latin1", at, at + 4), view.readUInt32LE(at + 4)];
    const body = view.subarray(at + 8, at + 8 + length);
    if (body.length < length && !(id === "data" && isUnknownLength(length))) break;
    if (id === "fmt ") format = body;
    if (id === "data") {
      // A recorder that was stopped early leaves both length fields at their initial values.
      const unfinished = length === 0 && view.readUInt32LE(4) <= at;
      if (!format || format.length < 16) throw damaged();
      return { format, data: unfinished ? view.subarray(at + 8) : body };
    }
    at += 8 + length + length % 2;
  }
  throw new ShardlineError("the WAV file is cut short");
}

export function sampleRateOfWav(file: Uint8Array): number {
  return partsOf(file).format.readUInt32LE(4);
}

export function decodeWav(file: Uint8Array): AudioClip {
  const { format, data } = partsOf(file);
  const channels = format.readUInt16LE(2);
  const size = Math.ceil(format.readUInt16LE(14) / 8);
  const isExtended = format.readUInt16LE(0) === EXTENSIBLE && format.length >= 26;
  const coding = format.readUInt16LE(isExtended ? 24 : 0);
  if (coding !== INTEGER && coding !== FLOAT) {
    throw new ShardlineError(
      `the WAV file is compressed (format ${coding}), and only plain samples can be decoded. ` +
        "Keep the file as it is with lazyDecode: true",
    );
  }
  if (channels === 0 || !(coding === FLOAT ? [4, 8] : [1, 2, 3, 4]).includes(size)) throw damaged();
  // The declared length often includes the byte that pads a chunk to an even length.
  const whole = data.subarray(0, data.length - data.length % (size * channels));
  if (data.length - whole.length > 1) throw new ShardlineError("the WAV file is cut short");
  return { channels, samples: samplesOf(whole, size, coding === FLOAT) };
}

function samplesOf(data: Buffer, size: number, isFloat: boolean): AudioClip["samples"] {
  if (size === 1) return Int8Array.from(data, (byte) => byte - 128);
  if (size === 3) {
    // pydub, which decodes for TFDS, fills the lowest byte of a negative sample with ones.
    return new Int32Array(data.length / 3).map((_, i) => {
      const sample = data.readIntLE(3 * i, 3);
      return sample << 8 | (sample < 0 ? 0xff : 0);
    });
  }
  const { buffer } = new Uint8Array(data);
  if (isFloat) return size === 4 ? new Float32Array(buffer) : new Float64Array(buffer);
  return size === 2 ? new Int16Array(buffer) : new Int32Array(buffer);
}

/** Encodes interleaved 16-bit samples as a WAV file. */
export function encodeWav(samples: Int16Array, channels: number, sampleRate: number): Uint8Array {
  const file = new Uint8Array(44 + samples.byteLength);
  const view = new DataView(file.buffer);
  asBuffer(file).write("RIFF....WAVEfmt ", "latin1");
  view.setUint32(4, file.length - 8, true);
  view.setUint32(16, 16, true);
  view.setUint16(20, INTEGER, true);
  view.setUint16(22, channels, true);
  view.setUint32(24, sampleRate, true);
  view.setUint32(28, sampleRate * channels * 2, true);
  view.setUint16(32, channels * 2, true);
  view.setUint16(34, 16, true);
  asBuffer(file).write("data", 36, "latin1");
  view.setUint32(40, samples.byteLength, true);
  new Int16Array(file.buffer, 44).set(samples);
  return file;
}
