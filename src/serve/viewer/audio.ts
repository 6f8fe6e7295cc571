// Turns stored audio into what a browser can play.

import type { Tensor } from "../../features/shapes.ts";
import type { AudioSpec } from "../../features/spec.ts";
import { encodeWav, isWav } from "../../formats/audio/wav.ts";
import { asBuffer } from "../../formats/byte_reader.ts";

export const ASSUMED_RATE = 16_000;

const FILE_TYPES: [type: string, head: RegExp][] = [
  ["audio/flac", /^fLaC/],
  ["audio/ogg", /^OggS/],
  ["audio/mp4", /^.{4}ftyp/s],
  ["audio/webm", /^.\x45\xdf\xa3/s],
  ["audio/aac", /^\xff[\xf0\xf1\xf8\xf9]/],
  ["audio/mpeg", /^(ID3|\xff[\xe2-\xff])/],
];

/** Detects the media type of an audio file from its bytes. Returns undefined if it is not audio. */
export function audioTypeOf(file: Uint8Array): string | undefined {
  const head = asBuffer(file).toString("latin1", 0, 12);
  return isWav(file) ? "audio/wav" : FILE_TYPES.find(([, start]) => start.test(head))?.[0];
}

/**
 * Converts samples to 16 bits. TFDS stores a file's samples as int64 without their bit depth, so
 * full scale is taken from the smallest common depth that holds the peak.
 */
export function toPcm({ data }: Tensor, { dtype }: AudioSpec): Int16Array {
  const zero = dtype === "uint8" ? 2 ** 7 : dtype === "uint16" ? 2 ** 15 : 0;
  const sample = (i: number): number => Number(data[i]) - zero;
  let peak = 0;
  for (let i = 0; i < data.length; i++) {
    const size = Math.abs(sample(i));
    if (size > peak && size < Infinity) peak = size;
  }
  const scales = dtype.endsWith("int16") ? [2 ** 15] : [2 ** 7, 2 ** 15, 2 ** 23, 2 ** 31];
  // Floats may overshoot 1 a little, or be a file's integers.
  const full = dtype.includes("float") && peak < 8
    ? Math.max(1, peak)
    : scales.find((scale) => peak <= scale) ?? peak;
  return new Int16Array(data.length).map((_, i) =>
    Math.max(-32768, Math.min(32767, Math.round(sample(i) / full * 32768)))
  );
}

export function audioFile(value: unknown, spec: AudioSpec): { bytes: Uint8Array; type: string } {
  if (value instanceof Uint8Array) {
    return { bytes: value, type: audioTypeOf(value) ?? "application/octet-stream" };
  }
  const samples = toPcm(value as Tensor, spec);
  const channels = (value as Tensor).shape[1] || 1;
  return {
    bytes: encodeWav(samples, channels, spec.sampleRate || ASSUMED_RATE),
    type: "audio/wav",
  };
}
