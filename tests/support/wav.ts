import { Buffer } from "node:buffer";

function chunk(id, body) {
  const head = Buffer.alloc(8, id);
  head.writeUInt32LE(body.length, 4);
  return Buffer.concat([head, body, Buffer.alloc(body.length % 2)]);
}

/** A WAV file of signed samples. It has a chunk that readers must pass over. */
export function wav(samples, { bits = 16, channels = 1, rate = 8000, coding = 1 } = {}) {
  const size = bits / 8;
  const format = Buffer.alloc(16);
  format.writeUInt16LE(coding, 0);
  format.writeUInt16LE(channels, 2);
  format.writeUInt32LE(rate, 4);
  format.writeUInt32LE(rate * channels * size, 8);
  format.writeUInt16LE(channels * size, 12);
  format.writeUInt16LE(bits, 14);
  const data = Buffer.alloc(samples.length * size);
  for (const [i, sample] of samples.entries()) {
    if (coding === 3) data.writeFloatLE(sample, i * size);
    else if (size === 1) data[i] = sample + 128;
    else data.writeIntLE(sample, i * size, size);
  }
  const chunks = [chunk("fmt ", format), chunk("LIST", Buffer.from("INFO")), chunk("data", data)];
  return new Uint8Array(chunk("RIFF", Buffer.concat([Buffer.from("WAVE"), ...chunks])));
}
