import { SaxesParser } from "saxes";
import { ShardlineError } from "shardline";

/** A page of a MediaWiki export, with the text of its first revision. */
export interface Page {
  id: number;
  namespace: number;
  title: string;
  redirect: boolean;
  markup: string;
}

/** In characters of XML. Wikipedia itself limits a page to 2 MiB of markup. */
const LONGEST_PAGE = 2 ** 25;
const DEEPEST_ELEMENT = 32;

/** The elements that are kept, by their paths below the root. */
const FIELDS = ["/page/id", "/page/ns", "/page/title", "/page/redirect", "/page/revision/text"];

/** Parses one file, a line at a time. */
class ExportParser {
  readonly #file: string;
  readonly #xml = new SaxesParser();
  /** The path of each open element. */
  readonly #paths: string[] = [];
  readonly #fields = new Map<string, string>();
  readonly #pages: Page[] = [];
  #field: string | undefined;
  #lines = 0;
  #pageLength = 0;

  constructor(file: string) {
    this.#file = file;
    this.#xml.on("opentag", ({ name }) => this.#open(name));
    this.#xml.on("closetag", () => this.#close());
    this.#xml.on("text", (text) => this.#add(text));
    this.#xml.on("cdata", (text) => this.#add(text));
    this.#xml.on("error", ({ message }) => {
      this.#fail(`its XML is broken: ${message.replace(/^\d+:\d+: /, "")}`);
    });
  }

  /** Parses a line, and returns the pages that end in it. */
  write(line: string): Page[] {
    this.#lines++;
    this.#pageLength += line.length + 1;
    this.#xml.write(line).write("\n");
    if (this.#pageLength > LONGEST_PAGE) {
      this.#fail(`a page is longer than the limit of ${LONGEST_PAGE} characters`);
    }
    return this.#pages.splice(0);
  }

  end(): void {
    const open = this.#paths.at(-1);
    if (open !== undefined) {
      this.#fail(`it is cut off inside <${open.split("/").at(-1) || "mediawiki"}>`);
    }
    this.#xml.close();
  }

  #open(name: string): void {
    const parent = this.#paths.at(-1);
    if (parent === undefined && name !== "mediawiki") {
      this.#fail(`it starts with <${name}>, but a dump starts with <mediawiki>`);
    }
    if (this.#field) this.#fail(`<${name}> is inside an element that may only hold text`);
    const path = parent === undefined ? "" : `${parent}/${name}`;
    if (name === "page" && path !== "/page") this.#fail("a <page> is inside another element");
    if (this.#paths.push(path) > DEEPEST_ELEMENT) {
      this.#fail(`elements are nested deeper than the limit of ${DEEPEST_ELEMENT}`);
    }
    if (FIELDS.includes(path) && !this.#fields.has(path)) this.#fields.set(this.#field = path, "");
  }

  #add(text: string): void {
    if (this.#field) this.#fields.set(this.#field, this.#fields.get(this.#field) + text);
  }

  #close(): void {
    this.#field = undefined;
    if (this.#paths.pop() !== "/page") return;
    this.#pages.push({
      title: this.#fields.get("/page/title") || this.#fail("the page has no <title>"),
      id: this.#integer("id"),
      namespace: this.#integer("ns"),
      redirect: this.#fields.has("/page/redirect"),
      markup: this.#fields.get("/page/revision/text") ?? "",
    });
    this.#fields.clear();
    this.#pageLength = 0;
  }

  #integer(name: string): number {
    const text = this.#fields.get(`/page/${name}`)?.trim() ?? "";
    if (/^-?\d{1,15}$/.test(text)) return Number(text);
    this.#fail(`the page "${this.#fields.get("/page/title")}" has no integer as its <${name}>`);
  }

  #fail(reason: string): never {
    const column = this.#xml.column > 0 ? `:${this.#xml.column}` : "";
    throw new ShardlineError(`Cannot read ${this.#file}:${this.#lines}${column}: ${reason}`);
  }
}

/** The pages in the keyed lines of whole files, as `readLines` gives them. */
export async function* readPages(
  lines: AsyncIterable<readonly [key: string, line: string]>,
): AsyncGenerator<Page> {
  let parser: ExportParser | undefined;
  for await (const [key, line] of lines) {
    if (key.endsWith(":1")) {
      parser?.end();
      parser = new ExportParser(key.slice(0, -":1".length));
    }
    for (const page of parser!.write(line)) yield page;
  }
  parser?.end();
}
