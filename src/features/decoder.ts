import { ShardlineError } from "../base/errors.ts";
import { blame, leafFor } from "./leaf.ts";
import { type DictSpec, leavesOf } from "./spec.ts";
import { FIELD_1, FIELD_2, type Leaf, WireReader } from "./wire.ts";

/** An example that was read, when its features are not known to the compiler. */
export type Example = Record<string, unknown>;

interface Field {
  path: string[];
  name: string;
  key: Uint8Array;
  leaf: Leaf;
  /** Where the record at hand holds this field's tf.train.Feature. -1 if it does not. */
  start: number;
  end: number;
  /** The field whose entry came after this one's last time. */
  next?: Field;
}

/** Reads tf.train.Example records, with their entries in any order. */
export class Decoder {
  readonly #fields: Field[];
  #previous: Field | undefined;

  constructor(spec: DictSpec) {
    this.#fields = leavesOf(spec).map(([path, leafSpec]) => {
      const name = path.join("/");
      const key = new TextEncoder().encode(name);
      return { path, name, key, leaf: leafFor(name, leafSpec), start: -1, end: -1 };
    });
  }

  decode(record: Uint8Array): Example {
    const input = new WireReader(record);
    for (const field of this.#fields) field.start = -1;
    let name = "";
    try {
      eachMessage(input, () => eachMessage(input, () => this.#locate(input)));
      const example: Example = {};
      for (const field of this.#fields) {
        name = field.name;
        place(example, field.path, readField(input, field));
      }
      return example;
    } catch (error) {
      throw blame(name, error);
    }
  }

  /** Notes where one entry of the map has its value. */
  #locate(input: WireReader): void {
    let field: Field | undefined;
    let [start, end] = [input.end, input.end];
    while (input.at < input.end) {
      const tag = input.varint();
      if (tag !== FIELD_1 && tag !== FIELD_2) {
        input.skip(tag);
        continue;
      }
      const contentsEnd = input.contentsEnd();
      const { at, bytes } = input;
      if (tag === FIELD_2) [start, end] = [at, contentsEnd];
      else {
        const matches = ({ key }: Field): boolean =>
          key.length === contentsEnd - at && key.every((byte, i) => byte === bytes[at + i]);
        // Records mostly have their entries in one order, which spares a wide table the search.
        const expected = this.#previous?.next;
        field = expected && matches(expected) ? expected : this.#fields.find(matches);
        if (this.#previous) this.#previous.next = field;
        this.#previous = field;
      }
      input.at = contentsEnd;
    }
    if (field) Object.assign(field, { start, end });
  }
}

/** Calls `visit` with `input` bounded to each message in field 1. */
function eachMessage(input: WireReader, visit: () => void): void {
  const { end } = input;
  while (input.at < end) {
    const tag = input.varint();
    if (tag === FIELD_1) {
      input.end = input.contentsEnd();
      visit();
      input.end = end;
    } else input.skip(tag);
  }
}

function readField(input: WireReader, { leaf, start, end }: Field): unknown {
  if (start < 0) throw new ShardlineError("the record does not hold it");
  input.at = start;
  input.end = end;
  // A feature without any list stands for an empty one.
  if (start < end) {
    if (input.varint() !== leaf.list) throw new ShardlineError("it is stored as another type");
    input.end = input.contentsEnd();
  }
  return leaf.read(input);
}

function place(example: Example, path: string[], value: unknown): void {
  let parent = example;
  for (let i = 0; i < path.length - 1; i++) {
    const name = path[i]!;
    parent = (Object.hasOwn(parent, name) ? parent[name] : parent[name] = {}) as Example;
  }
  parent[path.at(-1)!] = value;
}
