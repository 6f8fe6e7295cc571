// Finds the bounding boxes that belong to an image, and draws them over it.

import { html } from "hono/html";
import { listOf } from "../../features/items.ts";
import type { Tensor } from "../../features/shapes.ts";
import {
  type BBoxFormat,
  type DictSpec,
  type FeatureSpec,
  innermost,
  leavesOf,
} from "../../features/spec.ts";
import { type Content, type Html, shorten } from "../../platform/html/markup.ts";
import { percent } from "../../platform/html/meter.ts";
import { classColour, cssColour } from "./colours.ts";
import { isMask } from "./pixels.ts";
import { labelName } from "./scalars.ts";

export interface Box {
  numbers: ArrayLike<number>;
  format: BBoxFormat;
  label?: { id: number; name: string };
}

type Fields = Record<string, unknown>;
type Size = { height: number; width: number };
type Edges = [left: number, top: number, right: number, bottom: number];

export function hasBoxes(spec: FeatureSpec): boolean {
  return leavesOf(spec).some(([, leaf]) => leaf.kind === "bbox");
}

/** Guesses which image the boxes belong to from kinds and names, since features do not say. */
export function mainImage({ fields }: DictSpec): string | undefined {
  const names = Object.entries(fields).filter(([name, field]) =>
    field.kind === "image" && !isMask(field) && !/mask|segment|crop/i.test(name)
  ).map(([name]) => name);
  return names.find((name) => name === "image") ??
    names.find((name) => "dtype" in fields[name]! && fields[name].dtype === "uint8") ?? names[0];
}

/** Finds the field that labels `boxes`. It must be nested in the same number of sequences. */
function labelField({ fields }: DictSpec, boxes: FeatureSpec): string | undefined {
  const depth = (spec: FeatureSpec): number => "item" in spec ? 1 + depth(spec.item) : 0;
  const beside = Object.keys(fields).filter((name) => depth(fields[name]!) === depth(boxes));
  const ofKind = (kind: string): string[] =>
    beside.filter((name) => innermost(fields[name]!).kind === kind);
  const looksLikeLabel = (name: string): boolean =>
    /label|class|categor|^name|^kind|^type/i.test(name);
  return ofKind("classLabel").find(looksLikeLabel) ?? ofKind("classLabel")[0] ??
    ofKind("text").find(looksLikeLabel);
}

function labelOf(value: unknown, spec: FeatureSpec | undefined): Box["label"] {
  if (typeof value === "string") return { id: 0, name: value };
  if (typeof value !== "number" || value < 0 || spec?.kind !== "classLabel") return undefined;
  return { id: value, name: labelName(value, spec) };
}

function namedBoxes(value: unknown, spec: FeatureSpec, names: unknown, by?: FeatureSpec): Box[] {
  if (spec.kind === "bbox") {
    const numbers = (value as Tensor<Float32Array>).data;
    return [{ numbers, format: spec.format ?? "REL_YXYX", label: labelOf(names, by) }];
  }
  if ("fields" in spec) return mainImage(spec) === undefined ? boxesIn(value, spec) : [];
  if (!("item" in spec)) return [];
  const items = Array.from(listOf(value, spec.item));
  const each = Array.isArray(names) && names.length === items.length ? names : [];
  return items.flatMap((item, i) => namedBoxes(item, spec.item, each[i], by));
}

/**
 * The boxes in a dictionary and below it, except those in a nested dictionary with its own image.
 */
export function boxesIn(value: unknown, spec: DictSpec): Box[] {
  return Object.entries(spec.fields).flatMap(([name, field]) => {
    const own = (value as Fields)[name];
    if (own === undefined || !hasBoxes(field)) return [];
    const label = labelField(spec, field);
    return label === undefined
      ? namedBoxes(own, field, undefined)
      : namedBoxes(own, field, (value as Fields)[label], innermost(spec.fields[label]!));
  });
}

/** Left, top, right and bottom, as fractions of the image. */
function edgesOf({ numbers, format }: Box, height: number, width: number): number[] {
  const [a, b, c, d] = Array.from(numbers) as [number, number, number, number];
  const edges = format === "XYWH"
    ? [a, b, a + c, b + d]
    : format.endsWith("YXYX")
    ? [b, a, d, c]
    : [a, b, c, d];
  return format.startsWith("REL") ? edges : edges.map((edge, i) => edge / (i % 2 ? height : width));
}

/** A label's height in CSS pixels, and the smallest image on which labels are always shown. */
const [TAG, MIN_WIDTH, MIN_HEIGHT] = [15, 140, 60];

export function boxColour({ label }: Box): string {
  return cssColour(classColour(label?.id ?? 0));
}

/** Places a box's label. It `fits` if it is inside the image and overlaps nothing in `taken`. */
function tagOf(
  box: Box,
  [left, top, right, bottom]: Edges,
  { height, width }: Size,
  taken: Edges[],
): { tag: Html; fits: boolean } {
  const name = shorten(box.label!.name, 24);
  // The font is monospaced, and East Asian scripts take two cells.
  const length = 6 * name.replace(/[\u2e80-\uffff]/g, "..").length + 8;
  // An anchor is a fraction of the image, plus an offset in pixels.
  const [x, dx] = left * width + length <= width
    ? [left, 0]
    : right * width >= length
    ? [right, -length]
    : [0, 0];
  const anchors = [[top, -TAG], [top, 0], [bottom, -TAG]] as const;
  const places = anchors.map(([y, dy]): Edges => {
    const [across, down] = [x * width + dx, y * height + dy];
    return [across, down, across + length, down + TAG];
  });
  const isRoomy = width >= Math.max(MIN_WIDTH, length) && height >= MIN_HEIGHT;
  const free = places.findIndex(([l, t, r, b]) =>
    isRoomy && t >= 0 && b <= height &&
    taken.every((other) => l >= other[2] || r <= other[0] || t >= other[3] || b <= other[1])
  );
  if (free >= 0) taken.push(places[free]!);
  const [y, dy] = anchors[free] ?? anchors[top * height < TAG ? 1 : 0];
  const tag = html`
    <svg class="tag" x="${percent(x)}" y="${percent(y)}">
      <rect x="${dx}" y="${dy}" width="${length}" height="${TAG}" rx="2"
        fill="${boxColour(box)}"></rect>
      <text x="${dx + 4}" y="${dy + 11}" textLength="${length - 8}">${name}</text>
    </svg>
  `;
  return { tag, fits: free >= 0 };
}

/**
 * `shown` is the image's size on the page. Lines and labels keep their size at any scale. Labels
 * that fit are always visible, and the others appear when their box is hovered or focused.
 */
export function drawBoxes(boxes: readonly Box[], size: Size, shown: Size, focusable = false): Html {
  const area = ([left, top, right, bottom]: Edges): number => (right - left) * (bottom - top);
  // Small boxes lie on top, where the pointer can reach them.
  const placed = boxes.flatMap((box) => {
    const edges = edgesOf(box, size.height, size.width);
    if (!edges.every(Number.isFinite)) return [];
    return [{ box, edges: edges.map((edge) => Math.min(1, Math.max(0, edge))) as Edges }];
  }).sort((a, b) => area(b.edges) - area(a.edges));
  const taken: Edges[] = [];
  const tags: Content[] = [];
  const outlines = placed.map(({ box, edges }) => {
    const [left, top, right, bottom] = edges;
    const [across, down] = [right - left, bottom - top].map((side) => percent(Math.max(0, side)));
    const outline = html`
      <rect class="box" x="${percent(left)}" y="${percent(top)}" width="${across}" height="${down}"
        stroke="${boxColour(box)}"></rect>
    `;
    if (!box.label) return outline;
    const { tag, fits } = tagOf(box, edges, shown, taken);
    tags.push(fits && tag);
    const title = html`<title>${shorten(box.label.name, 200)}</title>`;
    return html`<g role="img" ${focusable && html`tabindex="0"`}>${title}${outline}${tag}</g>`;
  });
  // Labels are drawn last, so that no outline crosses them.
  return html`<svg class="boxes" aria-hidden="${String(!focusable)}">${outlines}${tags}</svg>`;
}
