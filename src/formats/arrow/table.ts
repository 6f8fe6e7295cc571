import { DataType, Field } from "apache-arrow";
import type { RecordBatch } from "apache-arrow/ipc/metadata/message";
import { displayPath } from "../../platform/text.ts";
import { readRange } from "../../storage/bytes.ts";
import type { Table, TableFile, TablePart } from "../table.ts";
import { BatchLoader } from "./batch_loader.ts";
import { nameOf, typeOfField } from "./column_types.ts";
import { Dictionary } from "./dictionary.ts";
import { type Message, type Messages, openMessages } from "./messages.ts";
import { type ValueContext, valueReader } from "./values.ts";

interface ArrowPart extends TablePart {
  /** The positions of the messages that make up the dictionaries at its start. */
  dictionaries: number[];
}

export async function openArrow(file: TableFile): Promise<Table<ArrowPart>> {
  const messages = await openMessages(file);
  const { schema } = messages;
  const { fields } = schema;

  async function loaderFor(message: Message, batch: RecordBatch): Promise<BatchLoader> {
    const body = await readRange(file.location, message.bodyAt, message.bodyLength);
    return new BatchLoader(batch, body, schema.metadataVersion);
  }

  return {
    names: fields.map(nameOf),
    typeOf: (place) => typeOfField(fields[place]!),
    cut: (bytes) => cutMessages(messages, bytes),
    async *batches(places, part, rules) {
      const wanted = places.map((place) => fields[place]!);
      for (const field of wanted) typeOfField(field);
      const [needed, wantedPlaces] = [new Set(wanted.flatMap(dictionaryIds)), new Set(places)];
      const dictionaries = new Map<number, Dictionary>();
      const context: ValueContext = {
        rules,
        lookUp: (id, index) => (dictionaries.get(id) ?? new Dictionary()).at(index),
      };
      const { from, to } = part ?? { from: messages.first, to: messages.end };

      for await (const message of messagesOf(messages, part)) {
        if (message === "unmarked") {
          // The format lets a writer end a stream by just closing it.
          rules.note(
            `${displayPath(file.location)} has no end marker. ` +
              "If it was cut off between two batches, rows are missing.",
          );
          break;
        }
        const { header } = message;
        if (header.kind === "schema") throw new Error("it has a second schema");
        if (header.kind === "rows") {
          const loader = await loaderFor(message, header.batch);
          const columns = fields.map(({ type }, i) => loader.next(type, wantedPlaces.has(i)));
          const cells = places.map((i) => valueReader(columns[i]!, fields[i]!, context));
          yield { rows: header.batch.length, cells, progress: (message.next - from) / (to - from) };
        } else if (needed.has(header.id)) {
          const { id, isDelta, batch } = header;
          const type = schema.dictionaries.get(id)!;
          const data = (await loaderFor(message, batch)).next(type, true);
          const dictionary = (isDelta ? dictionaries.get(id) : undefined) ?? new Dictionary();
          dictionary.add(data.length, valueReader(data, new Field("", type), context));
          dictionaries.set(id, dictionary);
        }
      }
    },
  };
}

function dictionaryIds({ type }: Field): number[] {
  const own = DataType.isDictionary(type) ? [type.id] : [];
  return own.concat((type.children ?? []).flatMap(dictionaryIds));
}

async function* messagesOf(
  messages: Messages,
  part: ArrowPart | undefined,
): AsyncGenerator<Message | "unmarked"> {
  for (const position of part?.dictionaries ?? []) yield await messages.at(position) as Message;
  // The last part goes on to the end, to see how the stream ends.
  const to = part && part.to < messages.end ? part.to : Infinity;
  for (let position = part?.from ?? messages.first; position < to;) {
    const message = await messages.at(position);
    if (message === "end") return;
    yield message;
    if (message === "unmarked") return;
    position = message.next;
  }
}

/** Reads every message's header, and no body. */
async function cutMessages(messages: Messages, bytes: number): Promise<ArrowPart[]> {
  const parts: ArrowPart[] = [];
  const inForce = new Map<number, number[]>();
  let [from, rowsBefore] = [messages.first, 0];
  for await (const message of messagesOf(messages, undefined)) {
    if (message === "unmarked") break;
    let part = parts.at(-1);
    if (!part || part.weight >= bytes) {
      if (part) part.to = from;
      const dictionaries = [...inForce.values()].flat();
      parts.push(part = { weight: 0, rowsBefore, from, to: messages.end, dictionaries });
    }
    const { header } = message;
    if (header.kind === "dictionary") {
      const positions = (header.isDelta ? inForce.get(header.id) : undefined) ?? [];
      positions.push(from);
      inForce.set(header.id, positions);
    } else if (header.kind === "rows") {
      part.weight += message.bodyLength;
      rowsBefore += header.batch.length;
    }
    from = message.next;
  }
  return parts;
}
