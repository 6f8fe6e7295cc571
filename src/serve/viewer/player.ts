import { html } from "hono/html";
import type { Tensor } from "../../features/shapes.ts";
import type { AudioSpec } from "../../features/spec.ts";
import { aside, type Html } from "../../platform/html/markup.ts";
import { formatBytes, formatCount, MiB, plural } from "../../platform/text.ts";
import { ASSUMED_RATE, audioTypeOf, toPcm } from "./audio.ts";
import { rangeOf } from "./pixels.ts";

const BARS = 80;

function waveform(samples: Int16Array): Html {
  const peaks = Array.from({ length: BARS }, (_, bar) => {
    const start = Math.floor(bar * samples.length / BARS);
    const [least, greatest] = rangeOf(
      samples.subarray(start, start + Math.ceil(samples.length / BARS)),
    );
    return Math.max(greatest, -least);
  });
  const highest = Math.max(...peaks) || 1;
  const bars = peaks.map((peak, bar) => {
    const reach = Math.max(1, Math.round(24 * peak / highest));
    return `M${bar}.5 ${25 - reach}v${2 * reach}`;
  });
  return html`
    <svg class="wave" viewBox="0 0 ${BARS} 50" preserveAspectRatio="none" aria-hidden="true">
      <path d="${bars.join("")}"></path>
    </svg>
  `;
}

/** An audio player for samples, or for a file that was stored undecoded. */
export function player(value: unknown, spec: AudioSpec, name: string, src: string): Html {
  function controls(bytes: number): Html {
    const preload = bytes < 2 * MiB ? "metadata" : "none";
    return html`<audio controls preload="${preload}" aria-label="${name}" src="${src}"></audio>`;
  }
  if (value instanceof Uint8Array) {
    const [type, size] = [audioTypeOf(value), formatBytes(value.length)];
    return type
      ? html`<div class="sound">${controls(value.length)}${aside(`${type} · ${size}`)}</div>`
      : html`<a href="${src}" download>Download ${size}</a> ${aside("not playable here")}`;
  }
  const clip = value as Tensor;
  if (clip.data.length === 0) return aside("no samples");
  const [frames = 1, channels = 1] = clip.shape;
  const rate = spec.sampleRate || ASSUMED_RATE;
  const about = [
    `${Number((frames / rate).toPrecision(3))} s`,
    `${formatCount(rate)} Hz${spec.sampleRate ? "" : " assumed"}`,
    ...channels > 1 ? [plural(channels, "channel")] : [],
  ];
  const wave = waveform(toPcm(clip, spec));
  const parts = [wave, controls(2 * clip.data.length), aside(about.join(" · "))];
  return html`<div class="sound">${parts}</div>`;
}
