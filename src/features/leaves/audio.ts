import { type AudioClip, decodeWav, isWav, sampleRateOfWav } from "../../formats/audio/wav.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { formatCount, plural } from "../../platform/text.ts";
import { mismatch } from "../dtype.ts";
import { LoadedFile } from "../loaded_file.ts";
import type { List } from "../shapes.ts";
import type { AudioSpec } from "../spec.ts";
import { bytesLeaf, type Leaf, writeBytes } from "../wire.ts";
import { tensorLeaf } from "./tensor.ts";

function lazyAudioLeaf({ sampleRate }: AudioSpec): Leaf {
  const checked = (bytes: Uint8Array): Uint8Array => {
    if (bytes.length === 0) throw new ShardlineError("the audio file is empty");
    if (isWav(bytes)) checkRate(bytes, sampleRate);
    return bytes;
  };
  return bytesLeaf((out, value) => {
    if (value instanceof LoadedFile) value.write(out, checked);
    else if (value instanceof Uint8Array) writeBytes(out, checked(value));
    else throw mismatch("a handle, a path or the bytes of an audio file", value);
  }, (bytes) => bytes.slice());
}

function checkRate(wav: Uint8Array, declared: number | undefined): void {
  const found = sampleRateOfWav(wav);
  if (!declared || found === declared) return;
  throw new ShardlineError(
    `expected ${formatCount(declared)} samples a second, but found ${formatCount(found)}. ` +
      "Resample the file, or declare no sampleRate",
  );
}

export function audioLeaf(spec: AudioSpec): Leaf {
  if (spec.lazyDecode) return lazyAudioLeaf(spec);
  const tensor = tensorLeaf(spec);
  return {
    ...tensor,
    write(out, value) {
      const writeFile = (bytes: Uint8Array): void => tensor.write(out, samplesOf(bytes, spec));
      if (value instanceof LoadedFile) return value.through(writeFile);
      const isFile = value instanceof Uint8Array && (spec.dtype !== "uint8" || isWav(value));
      return isFile ? writeFile(value) : tensor.write(out, value);
    },
  };
}

function samplesOf(file: Uint8Array, { shape, dtype, sampleRate }: AudioSpec): List {
  if (!isWav(file)) {
    throw new ShardlineError(
      "only WAV files can be decoded, but this file is in another format. Store it undecoded " +
        "with lazyDecode: true, or give its samples",
    );
  }
  checkRate(file, sampleRate);
  const clip = decodeWav(file);
  if (isFloat(clip) && !dtype.includes("float")) {
    throw new ShardlineError(`its samples are floats, not ${dtype}. Declare dtype: "float32"`);
  }
  return withChannels(clip, shape[1] ?? 1);
}

function isFloat({ samples }: AudioClip): boolean {
  return samples instanceof Float32Array || samples instanceof Float64Array;
}

/** Mixes down to one channel or copies one to several, and rounds as TFDS does. */
function withChannels(clip: AudioClip, wanted: number): List {
  const { samples, channels } = clip;
  if (channels === wanted) return samples;
  const frames = samples.length / channels;
  if (channels === 1) {
    return new Float64Array(frames * wanted).map((_, i) => samples[Math.floor(i / wanted)]!);
  }
  if (wanted !== 1) {
    throw new ShardlineError(`expected ${plural(wanted, "channel")}, but found ${channels}`);
  }
  const round = isFloat(clip) ? Number : Math.floor;
  const roundEach = channels > 2 ? round : Number;
  return new Float64Array(frames).map((_, frame) => {
    let sum = 0;
    for (let i = 0; i < channels; i++) sum += roundEach(samples[frame * channels + i]! / channels);
    return round(sum);
  });
}
