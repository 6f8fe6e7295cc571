// Which boxes belong to a picture, and how they are drawn over it.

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
import { percent } from "./charts.ts";
import { classColour, cssColour } from "./colours.ts";
import { type Html, shorten } from "./markup.ts";
import { isMask } from "./pixels.ts";
import { labelName } from "./scalars.ts";

export interface Box {
  numbers: ArrayLike<number>;
  format: BBoxFormat;
  label?: { id: number; name: string };
}

type Fields = Record<string, unknown>;

export function hasBoxes(spec: FeatureSpec): boolean {
  return leavesOf(spec).some(([, leaf]) => leaf.kind === "bbox");
}

/** Features do not say which image a box is in, so this goes by kinds and names. */
export function mainPicture({ fields }: DictSpec): string | undefined {
  const names = Object.entries(fields).filter(([name, field]) =>
    field.kind === "image" && !isMask(field) && !/mask|segment|crop/i.test(name)
  ).map(([name]) => name);
  return names.find((name) => name === "image") ??
    names.find((name) => "dtype" in fields[name]! && fields[name].dtype === "uint8") ?? names[0];
}

/** The field that names the boxes of field `boxes`: it lies in as many sequences as they do. */
function labelField({ fields }: DictSpec, boxes: FeatureSpec): string | undefined {
  const depth = (spec: FeatureSpec): number => "item" in spec ? 1 + depth(spec.item) : 0;
  const beside = Object.keys(fields).filter((name) => depth(fields[name]!) === depth(boxes));
  const ofKind = (kind: string): string[] =>
    beside.filter((name) => innermost(fields[name]!).kind === kind);
  const isApt = (name: string): boolean => /label|class|categor|^name|^kind|^type/i.test(name);
  return ofKind("classLabel").find(isApt) ?? ofKind("classLabel")[0] ?? ofKind("text").find(isApt);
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
  if ("fields" in spec) return mainPicture(spec) === undefined ? boxesIn(value, spec) : [];
  if (!("item" in spec)) return [];
  const items = Array.from(listOf(value, spec.item));
  const each = Array.isArray(names) && names.length === items.length ? names : [];
  return items.flatMap((item, i) => namedBoxes(item, spec.item, each[i], by));
}

/** The boxes in a dictionary and below it, but for those that have a nearer picture. */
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

/** Left, top, right and bottom, as fractions of the picture. */
function edgesOf({ numbers, format }: Box, height: number, width: number): number[] {
  const [a, b, c, d] = Array.from(numbers) as [number, number, number, number];
  const edges = format === "XYWH"
    ? [a, b, a + c, b + d]
    : format.endsWith("YXYX")
    ? [b, a, d, c]
    : [a, b, c, d];
  return format.startsWith("REL") ? edges : edges.map((edge, i) => edge / (i % 2 ? height : width));
}

/** `shown` is the picture's size on the page. Lines and names keep their size at any scale. */
export function drawBoxes(
  boxes: readonly Box[],
  { height, width }: { height: number; width: number },
  shown: { height: number; width: number },
): Html {
  const drawn = boxes.flatMap((box) => {
    const edges = edgesOf(box, height, width);
    if (!edges.every(Number.isFinite)) return [];
    const [left = 0, top = 0, right = 0, bottom = 0] = edges.map((edge) =>
      Math.min(1, Math.max(0, edge))
    );
    const colour = cssColour(classColour(box.label?.id ?? 0));
    const [across, down] = [right - left, bottom - top].map((size) => percent(Math.max(0, size)));
    const outline = html`
      <rect class="box" x="${percent(left)}" y="${percent(top)}" width="${across}" height="${down}"
        stroke="${colour}"></rect>
    `;
    if (!box.label || shown.width < 140) return [{ outline }];
    const name = shorten(box.label.name, 24);
    // The font is monospaced, and East Asian scripts take two cells.
    const length = 6 * name.replace(/[\u2e80-\uffff]/g, "..").length;
    const overflows = left * shown.width + length + 8 > shown.width;
    const [x, y] = [overflows ? -length - 7 : -1, top * shown.height < 15 ? 0 : -15];
    const tag = html`
      <svg x="${percent(overflows ? right : left)}" y="${percent(top)}">
        <rect x="${x}" y="${y}" width="${length + 8}" height="15" rx="2"
          fill="${colour}"></rect>
        <text x="${x + 4}" y="${y + 11}" textLength="${length}">${name}</text>
      </svg>
    `;
    return [{ outline, tag }];
  });
  // No line crosses a name.
  const layers = [drawn.map(({ outline }) => outline), drawn.map((box) => "tag" in box && box.tag)];
  return html`<svg class="boxes" aria-hidden="true">${layers}</svg>`;
}
