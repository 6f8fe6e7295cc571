// Strips wikitext in one pass, without recursion. Every look-ahead either stops at the next
// position where the same look-ahead could start, or is known to succeed and is then skipped over.
// That keeps the time linear for any input.

import { Draft, trim } from "./draft.ts";
import { decodeEntities } from "./entities.ts";
import { HIDDEN, OPAQUE, SELF_ENDING, VOID } from "./tags.ts";

const IS_MARK = new Uint8Array(128);
for (const mark of "\n{}[]<'|=:") IS_MARK[mark.charCodeAt(0)] = 1;

const LINE_PREFIX = /[*#;:]+|-{4,}|=+|[ \t]*(?:\{\||\|\})/y;
const RUN = /\{+|=+|'+/y;
/** One line that is not blank, or the start of a name that has markup in it. */
const TEMPLATE_NAME = /\s*(?:[^\s{}[\]<>|][^\n{}[\]<>|]*(?:\n\s*)?(?:[|{<]|\}\})|[{<])/y;
const LINK_TARGET = /\[\[[^\n{}[\]<>|]*(?:\||\]\]|\{\{|<!--)/y;
const FILE_LINK = /\[\[(?:file|image|media):/iy;
const SCHEME = new RegExp(
  "\\[(?:(?:(?:ftps?|git|gopher|https?|ircs?|mms|nntp|redis|sftp|ssh|svn|telnet|worldwind):)?//|" +
    "(?:bitcoin|geo|magnet|mailto|news|sips?|sms|tel|urn|xmpp):)(?=[^ \\n\\]])",
  "iy",
);
const ADDRESS = /\[[^ \n[\]<"{]*(?:\{\{[^\n{}[\]]*\}\}[^ \n[\]<"{]*){0,8} ?/y;
const OPENING_TAG = /<([a-z][a-z\d]*)(?:[\s/][^<>]*)?>/iy;
const CLOSING_TAG = /<\/([a-z][a-z\d]*)\s*>/iy;
const CLOSING_TAGS = new RegExp(CLOSING_TAG, "gi");
const BOLD_OR_LINE_END = /'''|\n/g;

class Stripper {
  readonly #source: string;
  readonly #draft = new Draft();
  /** Where the plain text starts that is not yet in the draft. */
  #from = 0;
  /** Where the last closing tag of each name is. */
  #lastClosers: Map<string, number> | undefined;
  #commentsEnd = true;
  #inBold = false;
  /** Set in a line such as "; term : definition" until its colon. */
  #term: { within: Draft["top"] } | undefined;

  constructor(source: string) {
    this.#source = source;
  }

  run(): string {
    const source = this.#source;
    for (let at = this.#startLine(0); at < source.length;) {
      const code = source.charCodeAt(at);
      at = code < 128 && IS_MARK[code] === 1 ? this.#mark(at) : at + 1;
    }
    this.#take(source.length, 0);
    this.#draft.endLine();
    return this.#draft.finish();
  }

  /** Handles a markup character. Like the methods that it calls, it returns where to continue. */
  #mark(at: number): number {
    switch (this.#source[at]) {
      case "\n":
        return this.#startLine(at + 1);
      case "{":
        return this.#openBraces(at);
      case "}":
        return this.#closeBraces(at);
      case "[":
        return this.#openLink(at);
      case "]":
        return this.#closeLink(at);
      case "<":
        return this.#angle(at);
      case "'":
        return this.#apostrophes(at);
      default:
        return this.#divider(at);
    }
  }

  #match(pattern: RegExp, at: number): RegExpExecArray | null {
    pattern.lastIndex = at;
    return pattern.exec(this.#source);
  }

  #sees(pattern: RegExp, at: number): boolean {
    pattern.lastIndex = at;
    return pattern.test(this.#source);
  }

  /** Keeps the plain text before `at`, and skips `length` characters of markup there. */
  #take(at: number, length: number): number {
    if (at > this.#from) this.#draft.add(decodeEntities(this.#source.slice(this.#from, at)));
    return this.#from = at + length;
  }

  #open(at: number, kind: string, opener: string, hidden = false): number {
    this.#take(at, opener.length);
    this.#draft.open(kind, decodeEntities(opener), hidden);
    return this.#from;
  }

  /** A closer without an opener is plain text. */
  #close(at: number, kind: string, length: number): number {
    const frame = this.#draft.find(kind);
    if (!frame) return at + 1;
    this.#take(at, length);
    this.#draft.add(this.#draft.close(frame));
    return this.#from;
  }

  #startLine(at: number): number {
    this.#draft.endLine();
    this.#inBold = false;
    this.#term = undefined;
    const prefix = this.#match(LINE_PREFIX, at)?.[0];
    if (!prefix) return at;
    const end = at + prefix.length;
    if (prefix.endsWith("{|")) return this.#open(end - 2, "{|", "{|", true);
    if (prefix.endsWith("|}")) return this.#close(end - 2, "{|", 2);
    if (prefix.startsWith("=")) return this.#open(at, "=", prefix);
    if (prefix.includes(";")) this.#term = { within: this.#draft.top };
    return this.#take(at, prefix.length);
  }

  #divider(at: number): number {
    const [mark, top] = [this.#source[at], this.#draft.top];
    if (mark === ":") {
      if (!this.#term || this.#term.within !== top || this.#source[at + 1] === "/") return at + 1;
      this.#term = undefined;
      return this.#take(at, 1);
    }
    const divides = mark === "="
      ? top?.kind === "="
      : (top?.kind === "[[" || top?.kind === "{{") && top.divider === undefined;
    if (!divides) return at + 1;
    const divider = mark === "=" ? this.#match(RUN, at)![0] : "|";
    this.#take(at, divider.length);
    this.#draft.divide(top!, divider);
    return this.#from;
  }

  #openBraces(at: number): number {
    const braces = this.#match(RUN, at)![0];
    const end = at + braces.length;
    const opens = braces.length > 2 || (braces.length === 2 && this.#sees(TEMPLATE_NAME, end));
    return opens ? this.#open(at, "{{", braces) : end;
  }

  /** Two braces make a template. Three make a parameter, which shows its default. */
  #closeBraces(at: number): number {
    const frame = this.#source[at + 1] === "}" && this.#draft.find("{{");
    if (!frame) return at + 1;
    const braces = this.#draft.openerOf(frame);
    const count = braces.length > 2 && this.#source[at + 2] === "}" ? 3 : 2;
    this.#take(at, count);
    const shown = this.#draft.close(frame, count === 2 || frame.divider === undefined);
    const rest = braces.slice(count);
    if (rest.length > 1) this.#draft.open("{{", rest);
    else this.#draft.add(rest);
    this.#draft.add(shown);
    return this.#from;
  }

  #openLink(at: number): number {
    if (this.#source[at + 1] === "[") {
      const opens = this.#sees(LINK_TARGET, at) && !this.#sees(SCHEME, at + 1);
      return opens ? this.#open(at, "[[", "[[", this.#sees(FILE_LINK, at)) : at + 1;
    }
    if (this.#draft.top?.kind === "[" || !this.#sees(SCHEME, at)) return at + 1;
    return this.#open(at, "[", this.#match(ADDRESS, at)![0].split("''", 1)[0]!);
  }

  #closeLink(at: number): number {
    if (this.#draft.top?.kind === "[") return this.#close(at, "[", 1);
    return this.#source[at + 1] === "]" ? this.#close(at, "[[", 2) : at + 1;
  }

  #angle(at: number): number {
    if (this.#source.startsWith("<!--", at)) return this.#comment(at);
    const isClosing = this.#source[at + 1] === "/";
    const found = this.#match(isClosing ? CLOSING_TAG : OPENING_TAG, at);
    if (!found) return at + 1;
    const [tag, name] = [found[0], found[1]!.toLowerCase()];
    if (VOID.has(name) || tag.endsWith("/>")) return this.#take(at, tag.length);
    if (isClosing) return this.#close(at, `<${name}`, tag.length);
    const end = at + tag.length;
    const isClosed = this.#lastCloser(name) >= end;
    if (SELF_ENDING.has(name)) {
      this.#take(at, tag.length);
      if (isClosed) this.#draft.open(`<${name}`, "");
      return end;
    }
    if (!isClosed) return at + 1;
    if (!OPAQUE.has(name)) return this.#open(at, `<${name}`, tag, HIDDEN.has(name));

    let closer = this.#match(CLOSING_TAGS, end)!;
    while (closer[1]!.toLowerCase() !== name) closer = CLOSING_TAGS.exec(this.#source)!;
    this.#take(at, closer.index + closer[0].length - at);
    if (!HIDDEN.has(name)) {
      this.#draft.add(trim(decodeEntities(this.#source.slice(end, closer.index)), "\n"));
    }
    return this.#from;
  }

  #lastCloser(name: string): number {
    if (!this.#lastClosers) {
      this.#lastClosers = new Map();
      for (let at = 0, found; (found = this.#match(CLOSING_TAGS, at)); at = found.index + 1) {
        this.#lastClosers.set(found[1]!.toLowerCase(), found.index);
      }
    }
    return this.#lastClosers.get(name) ?? -1;
  }

  #comment(at: number): number {
    const end = this.#commentsEnd ? this.#source.indexOf("-->", at + "<!--".length) : -1;
    this.#commentsEnd = end >= 0;
    return end < 0 ? at + 1 : this.#take(at, end + "-->".length - at);
  }

  /** Two make italics, three bold and five both. Any others are text. */
  #apostrophes(at: number): number {
    if (this.#source[at + 1] !== "'") return at + 1;
    const count = this.#match(RUN, at)![0].length;
    let marks = count >= 5 ? 5 : Math.min(count, 3);
    // Three with no matching three in their line are an apostrophe next to italics: ''Emma'''s.
    if (marks === 3 && !this.#inBold && this.#match(BOLD_OR_LINE_END, at + count)?.[0] !== "'''") {
      marks = 2;
    }
    if (marks > 2) this.#inBold = !this.#inBold;
    return this.#take(at + count - marks, marks);
  }
}

/** The plain text of a page of wikitext. docs/guides/wikipedia.md lists what is kept. */
export function stripMarkup(markup: string): string {
  return new Stripper(markup).run();
}
