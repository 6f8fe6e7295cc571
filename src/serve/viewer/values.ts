// Any value of an example as HTML, within a budget that keeps the page small.

import { html } from "hono/html";
import type { Dtype } from "../../features/dtype.ts";
import { listOf } from "../../features/items.ts";
import type { Tensor } from "../../features/shapes.ts";
import {
  type DictSpec,
  type FeatureSpec,
  formatShape,
  type ImageSpec,
  type Labels,
  type SequenceSpec,
} from "../../features/spec.ts";
import {
  aside,
  type Content,
  facts,
  headedTable,
  type Html,
  scroller,
  shorten,
} from "../../platform/html/markup.ts";
import { formatBytes, formatCount, plural } from "../../platform/text.ts";
import { type Box, boxesIn, mainImage } from "./boxes.ts";
import { valueAt, type ViewerColumn } from "./columns.ts";
import { type ImageOptions, renderImage } from "./image.ts";
import { linkTo, type SplitRequest, type Steps } from "./links.ts";
import { player } from "./player.ts";
import { formatElement, formatHex, formatTensor, labelName } from "./scalars.ts";

export interface RenderContext extends Pick<ImageOptions, "frame" | "inline"> {
  request: SplitRequest;
  /** The example's index in the split. */
  index: number;
  /** The budget for the value, in characters. Images and other items count as a fixed number. */
  room: number;
  /** The example has the page to itself. */
  alone?: boolean;
}

type Fields = Record<string, unknown>;

const more = (count: number, noun: string): Html => aside(`… ${plural(count, `more ${noun}`)}`);

export function isNumeric(spec: FeatureSpec): boolean {
  return spec.kind === "tensor" && spec.shape.length === 0 && !/string|bool/.test(spec.dtype);
}

/** `root` has the features that were read. */
export function showColumn(
  example: unknown,
  root: DictSpec,
  { path, spec }: ViewerColumn,
  context: RenderContext,
): Content {
  const above = path.slice(0, -1);
  const parent = above.reduce((dict, name) => dict.fields[name] as DictSpec, root);
  const boxes = boxesOf(path.at(-1)!, valueAt(example, above), parent);
  return new Writer(context).value(valueAt(example, path), spec, path, boxes);
}

function boxesOf(name: string, value: unknown, dict: DictSpec): Box[] {
  const isMain = dict.fields[name]!.kind === "image" && name === mainImage(dict);
  return isMain ? boxesIn(value, dict) : [];
}

class Writer {
  readonly #context: RenderContext;
  #room: number;

  constructor(context: RenderContext) {
    this.#context = context;
    this.#room = context.room;
  }

  value(value: unknown, spec: FeatureSpec, at: Steps, boxes: Box[] = []): Content {
    this.#room -= this.#context.alone ? 40 : 12;
    if (value === null || value === undefined) return aside("null");
    if ("fields" in spec) return this.#dictionary(value as Fields, spec, at);
    if ("item" in spec) return this.#sequence(listOf(value, spec.item), spec, at);
    switch (spec.kind) {
      case "classLabel":
        return this.#label(value as number, spec);
      case "image":
        return this.#image(value as Uint8Array, spec, at, boxes);
      case "audio":
        this.#room -= this.#context.alone ? 1000 : 150;
        return player(value, spec, this.#name(at), this.#link("sound", at));
      case "bbox": {
        const edges = Array.from((value as Tensor<Float32Array>).data);
        const texts = edges.map((edge) =>
          this.#context.alone ? formatElement(edge, "float32") : Number(edge.toFixed(2))
        );
        return this.#code(`[${texts.join(", ")}]`);
      }
      case "tensor":
        if (spec.shape.length > 0) return this.#tensor(value as Tensor, spec.dtype, at);
        if (spec.dtype === "string") return this.#text(value as string);
        return html`<span class="number">${formatElement(value, spec.dtype)}</span>`;
      default:
        return this.#text(value as string);
    }
  }

  #name(at: Steps): string {
    return `${shorten(at.join("/"))} of example ${this.#context.index}`;
  }

  #link(section: "picture" | "sound", at: Steps, side?: number): string {
    const { request, index } = this.#context;
    return linkTo(section, request, { index, at: JSON.stringify(at), side });
  }

  #code(text: string): Html {
    this.#room -= text.length;
    return html`<code class="data">${text}</code>`;
  }

  #text(value: string | Uint8Array): Content {
    const most = Math.max(40, this.#room);
    if (typeof value !== "string") {
      const hex = formatHex(value, Math.min(512, Math.floor(most / 24) + 4));
      return [this.#code(hex), " ", aside(formatBytes(value.length))];
    }
    if (value === "") return aside("empty");
    const kept = shorten(value, most);
    const rest = value.length > most && [" ", aside(plural(value.length - most, "more character"))];
    this.#room -= kept.length;
    // Replace line breaks, so that a table cell stays a few lines high.
    const text = this.#context.alone ? kept : kept.replace(/\s*\n\s*/g, " ↵ ");
    const kind = text.length > 40 ? "text long" : "text";
    return html`<span class="${kind}" dir="auto">${text}${rest}</span>`;
  }

  #label(id: number, labels: Labels): Html {
    if (id === -1) return aside("no label");
    const name = shorten(labelName(id, labels), this.#context.alone ? 500 : 60);
    this.#room -= name.length;
    const number = this.#context.alone && labels.names && [" ", aside(String(id))];
    return html`<span class="label" title="Class ${id}" dir="auto">${name}</span>${number}`;
  }

  #tensor(tensor: Tensor, dtype: Dtype, at: Steps): Content {
    const room = this.#context.alone ? Math.min(this.#room, 4000) : Math.min(this.#room, 64);
    const text = formatTensor(tensor, dtype, Math.max(room, 24));
    const showsShape = text.includes("…") || (this.#context.alone && !at.some(isPosition));
    return [this.#code(text), showsShape && [" ", aside(`shape ${formatShape(tensor.shape)}`)]];
  }

  #image(file: Uint8Array, spec: ImageSpec, at: Steps, boxes: Box[]): Html {
    const { alone, frame, inline } = this.#context;
    const isItem = at.some(isPosition);
    this.#room -= alone ? 400 : 50;
    return renderImage(file, spec, {
      alt: this.#name(at),
      frame: alone && isItem ? [128, 192] : frame,
      boxes,
      maxBoxes: alone && !isItem ? 1000 : 30,
      source: (side) => this.#link("picture", at, side),
      inline,
      explained: alone && !isItem,
    });
  }

  /** Shows items while there is room, and at least one. */
  #some<T>(count: number, show: (i: number) => T): T[] {
    const shown = [];
    while (shown.length < count && (shown.length === 0 || this.#room > 0)) {
      shown.push(show(shown.length));
    }
    return shown;
  }

  #field(value: Fields, spec: DictSpec, name: string, at: Steps): Content {
    return this.value(value[name], spec.fields[name]!, [...at, name], boxesOf(name, value, spec));
  }

  #dictionary(value: Fields, spec: DictSpec, at: Steps): Content {
    const names = Object.keys(spec.fields);
    const rows = this.#some(
      names.length,
      (i) => [shorten(names[i]!), this.#field(value, spec, names[i]!, at)] as const,
    );
    return [facts(rows), rows.length < names.length && more(names.length - rows.length, "field")];
  }

  #sequence(items: ArrayLike<unknown>, { item, kind }: SequenceSpec, at: Steps): Content {
    if (items.length === 0) return aside("empty");
    if (kind === "video") return this.#video(items, item, at);
    if ("fields" in item) return this.#table(items, item, at);
    const shown = this.#some(items.length, (i) => this.value(items[i], item, [...at, i]));
    const rest = shown.length < items.length && more(items.length - shown.length, "item");
    const layout = "item" in item ? "rows" : item.kind === "text" ? "words" : "row";
    const entries = shown.map((one) => html`<li>${one}</li>`);
    return html`<ol class="items ${layout}">${entries}</ol>${rest}`;
  }

  /** Samples frames from the whole video, since the first few look alike. */
  #video(frames: ArrayLike<unknown>, spec: FeatureSpec, at: Steps): Content {
    const count = Math.min(frames.length, this.#context.alone ? 24 : 4);
    const shown = this.#some(count, (i) => {
      const place = Math.round(i * (frames.length - 1) / Math.max(1, count - 1));
      const number = this.#context.alone && aside(String(place));
      return html`<li>${this.value(frames[place], spec, [...at, place])}${number}</li>`;
    });
    const part = shown.length < frames.length ? `${formatCount(shown.length)} of ` : "";
    const note = aside(part + plural(frames.length, "frame"));
    return html`<ol class="items frames">${shown}</ol>${note}`;
  }

  #table(rows: ArrayLike<unknown>, spec: DictSpec, at: Steps): Content {
    const all = Object.keys(spec.fields);
    const names = all.slice(0, this.#context.alone ? 40 : 4);
    const count = this.#context.alone ? rows.length : Math.min(rows.length, 3);
    const cell = (i: number, name: string): Html =>
      html`<td>${this.#field(rows[i] as Fields, spec, name, [...at, i])}</td>`;
    const shown = this.#some(count, (i) => html`<tr>${names.map((name) => cell(i, name))}</tr>`);
    const head = names.map((name) => html`<th scope="col">${shorten(name, 40)}</th>`);
    const table = headedTable("inner", head, shown);
    return [
      this.#context.alone && !at.some(isPosition) ? scroller(this.#name(at), table) : table,
      shown.length < rows.length && [more(rows.length - shown.length, "item"), " "],
      names.length < all.length && more(all.length - names.length, "field"),
    ];
  }
}

function isPosition(step: string | number): boolean {
  return typeof step === "number";
}
