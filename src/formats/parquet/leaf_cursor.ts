import type { ColumnMetaData } from "hyparquet";
import type { ValueRules } from "../cell_values.ts";
import type { TableFile } from "../table.ts";
import { ChunkPages } from "./chunk_pages.ts";
import type { Convert } from "./leaf_values.ts";
import { countOf, type DataPage, decodeDataPage, decodeDictionary } from "./page.ts";
import type { ParquetLeaf } from "./shape.ts";

const NO_PAGE: DataPage = { length: 0, values: [], isIndexed: false };
const countMismatch = (): Error => new Error("the values of a column do not add up to its rows");

/** Walks the entries of one column chunk, holding only the pages that the next rows need. */
export class LeafCursor {
  /** The definition and repetition levels of the current entry, or -1 if there is none. */
  definition = -1;
  repetition = -1;
  readonly #leaf: ParquetLeaf;
  readonly #chunk: ColumnMetaData;
  readonly #pages: ChunkPages;
  readonly #convert: Convert;
  readonly #queue: DataPage[] = [];
  #page = NO_PAGE;
  #entry = 0;
  #value = 0;
  #unloadedEntries: number;
  #startedRows = 0;
  #dictionary: ArrayLike<unknown> = [];
  /** Caches decoded strings. Rows can share strings, but not bytes or Dates. */
  #strings: (string | undefined)[] = [];

  constructor(file: TableFile, leaf: ParquetLeaf, chunk: ColumnMetaData, rules: ValueRules) {
    this.#leaf = leaf;
    this.#chunk = chunk;
    this.#pages = new ChunkPages(file, chunk);
    this.#convert = leaf.values.converter(rules);
    this.#unloadedEntries = Number(chunk.num_values);
  }

  /** How many of the chunk's rows are fully loaded. The last list may continue in the next page. */
  get loadedRows(): number {
    const mayContinue = this.#leaf.repetition > 0 && this.#unloadedEntries > 0;
    return this.#startedRows - Number(mayContinue);
  }

  async loadPage(): Promise<void> {
    if (!(this.#unloadedEntries > 0)) throw countMismatch();
    const { header, stored } = await this.#pages.next();
    if (header.type === "INDEX_PAGE") return;
    if (header.type === "DICTIONARY_PAGE") {
      this.#dictionary = decodeDictionary(header, stored, this.#chunk.codec, this.#leaf);
      this.#strings = new Array(this.#dictionary.length);
      return;
    }
    const length = (header.data_page_header_v2 ?? header.data_page_header)?.num_values;
    if (length === undefined) throw new Error("a page has no valid header");
    if (!(length >= 0 && (this.#unloadedEntries -= length) >= 0)) throw countMismatch();
    if (length === 0) return;
    const page = decodeDataPage(header, stored, this.#chunk.codec, this.#leaf);
    this.#startedRows += page.repetitions ? countOf(page.repetitions, 0) : length;
    this.#queue.push(page);
    if (this.#page === NO_PAGE) this.#advance();
  }

  /** Consumes an entry that holds a value. */
  take(): unknown {
    if (this.definition !== this.#leaf.definition) throw countMismatch();
    const { values, isIndexed } = this.#page;
    const stored = values[this.#value++];
    this.#advance();
    return isIndexed ? this.#lookUp(stored as number) : this.#convert(stored as never);
  }

  /**
   * Consumes an entry for a null or an empty list. `level` is the level that a value would have.
   */
  skip(level: number): void {
    if (this.definition !== level - 1) throw countMismatch();
    this.#advance();
  }

  checkFinished(): void {
    if (this.#page !== NO_PAGE || this.#unloadedEntries > 0) throw countMismatch();
  }

  #lookUp(index: number): unknown {
    const known = this.#strings[index];
    if (known !== undefined) return known;
    if (index >= this.#dictionary.length) throw new Error("a value is not in its dictionary");
    const value = this.#convert(this.#dictionary[index] as never);
    if (typeof value === "string") this.#strings[index] = value;
    return value;
  }

  #advance(): void {
    if (++this.#entry >= this.#page.length) {
      this.#page = this.#queue.shift() ?? NO_PAGE;
      this.#entry = this.#value = 0;
      if (this.#page === NO_PAGE) {
        this.definition = this.repetition = -1;
        return;
      }
    }
    const { definitions, repetitions } = this.#page;
    this.definition = definitions ? definitions[this.#entry]! : 0;
    this.repetition = repetitions ? repetitions[this.#entry]! : 0;
  }
}
