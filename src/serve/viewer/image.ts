import { Buffer } from "node:buffer";
import { html } from "hono/html";
import type { ImageSpec } from "../../features/spec.ts";
import { FORMAT_NAMES } from "../../formats/image/headers/header.ts";
import { readImageHeader } from "../../formats/image/image_header.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { aside, type Content, type Html, shorten } from "../../platform/html/markup.ts";
import { problem } from "../../platform/html/widgets.ts";
import { formatBytes, formatCount, KiB } from "../../platform/text.ts";
import { type Box, boxColour, drawBoxes } from "./boxes.ts";
import { cssColour, maskColour } from "./colours.ts";
import { displayableImage, isMask, rangeOf, samplesOf } from "./pixels.ts";
import { formatNumber, labelName } from "./scalars.ts";

const MAX_CLASSES = 40;

export interface ImageOptions {
  alt: string;
  /** The maximum size on the page, in CSS pixels. */
  frame: readonly [height: number, width: number];
  boxes: readonly Box[];
  maxBoxes: number;
  /** The image's URL, with its longer side scaled down to `side`. */
  source(side?: number): string;
  /**
   * How many more bytes of images the page may embed as data URLs, which saves a request for each.
   */
  inline: { bytes: number };
  /** Adds a caption, and a link to the full size. */
  explained?: boolean;
}

function key(colour: string, name: Content): Html {
  const swatch = html`<rect fill="${colour}"></rect>`;
  return html`<span class="key"><svg aria-hidden="true">${swatch}</svg>${name}</span>`;
}

/** Each name once, with the colour and the number of its boxes. */
function boxKeys(boxes: readonly Box[]): Content {
  return [...Map.groupBy(boxes, ({ label }) => label?.name)].map(([name, same]) =>
    name !== undefined &&
    key(boxColour(same[0]!), [shorten(name, 200), same.length > 1 && ` × ${same.length}`])
  );
}

/** What the colours stand for. */
function legend(file: Uint8Array, spec: ImageSpec): Content {
  if (!isMask(spec) && spec.dtype === "uint8") return undefined;
  const { data, shape } = samplesOf(file, spec);
  if (!isMask(spec) || shape[2] > 1) {
    const [low, high] = rangeOf(data).map((end) => formatNumber(end, spec.dtype));
    return spec.dtype !== "uint8" && aside(`from ${low} (dark) to ${high} (light)`);
  }
  const ids = [...new Set(data)].sort((a, b) => a - b);
  const keys = ids.slice(0, MAX_CLASSES).map((id) =>
    key(cssColour(maskColour(id)), shorten(labelName(id, spec.labels ?? { numClasses: 0 })))
  );
  return [keys, ids.length > MAX_CLASSES && aside(`… ${ids.length - MAX_CLASSES} more`)];
}

function draw(file: Uint8Array, spec: ImageSpec, options: ImageOptions): Html {
  const { alt, frame, boxes, maxBoxes, inline } = options;
  const header = readImageHeader(file);
  const { height, width } = header;
  const fit = Math.min(frame[0] / height, frame[1] / width);
  // Enlarge by whole multiples, so that the pixels stay square.
  const scale = fit < 1 ? fit : Math.floor(fit);
  const scaled = (size: number): number => Math.max(1, Math.round(size * scale));
  const [down, across] = [scaled(height), scaled(width)];
  // Twice the size is sharp on a dense screen.
  let src = options.source(2 * Math.max(down, across));
  if (height * width <= 64 * 64 && file.length < 16 * KiB && inline.bytes > 0) {
    const { bytes, type } = displayableImage(file, spec, Infinity);
    src = `data:${type};base64,${Buffer.from(bytes).toString("base64")}`;
    inline.bytes -= src.length;
  }
  const drawn = boxes.slice(0, maxBoxes);
  const overlay = boxes.length > 0 &&
    drawBoxes(drawn, header, { height: down, width: across }, options.explained);
  const cut = boxes.length > maxBoxes &&
    html`<span class="badge">${maxBoxes} of ${formatCount(boxes.length)} boxes</span>`;
  const img = html`
    <img loading="lazy" src="${src}" alt="${alt}" width="${across}" height="${down}">
  `;
  const kind = scale > 1 ? "picture crisp" : "picture";
  const image = html`<span class="${kind}">${img}${overlay}${cut}</span>`;
  if (!options.explained) return image;
  const about = [`${width} × ${height}`, FORMAT_NAMES[header.format], formatBytes(file.length)];
  return html`
    <figure>
      ${image}
      <figcaption>
        ${aside(about.join(" · "))} ${legend(file, spec)}
        ${scale < 1 && html`<a href="${options.source()}">Full size</a>`} ${boxKeys(drawn)}
      </figcaption>
    </figure>
  `;
}

/** A stored image with its boxes, or the reason why it cannot be shown. */
export function renderImage(file: Uint8Array, spec: ImageSpec, options: ImageOptions): Html {
  try {
    return draw(file, spec, options);
  } catch (error) {
    if (!(error instanceof ShardlineError)) throw error;
    return problem(`Cannot show ${options.alt}: ${error.message}`);
  }
}
