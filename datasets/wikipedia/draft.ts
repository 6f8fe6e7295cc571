// The output text so far, and the constructs that are still open in it. An opening delimiter is
// written out like any other text, and removed only when its closer is found. So markup that is
// never closed stays as it is, and nothing is read twice.

/**
 * The nesting limit. It bounds both the search for an opener and how often a character is copied.
 */
const DEEPEST = 64;

/** The characters that Python's `strip` removes, which differ slightly from those of `trim`. */
const SPACE = "\t\n\v\f\r\x1c\x1d\x1e\x1f \x85\xa0\u1680\u2000\u2001\u2002\u2003\u2004\u2005" +
  "\u2006\u2007\u2008\u2009\u200a\u2028\u2029\u202f\u205f\u3000";

/** A construct that has been opened. */
export interface Frame {
  /** Its opener: "{{", "{|", "[[", "[", "=", or "<" and a tag's name. */
  readonly kind: string;
  /** The index of the piece that holds its opener. */
  readonly start: number;
  /** Whether its contents are dropped from the output. */
  readonly hidden: boolean;
  /** The piece that holds a link's first bar, or a heading's last run of equals signs. */
  divider: number | undefined;
}

export function trim(text: string, characters: string): string {
  let [start, end] = [0, text.length];
  while (start < end && characters.includes(text[start]!)) start++;
  while (start < end && characters.includes(text[end - 1]!)) end--;
  return text.slice(start, end);
}

export class Draft {
  readonly #pieces: string[] = [];
  readonly #frames: Frame[] = [];
  /** The first piece of each section but the lead. */
  readonly #sections: number[] = [];

  get top(): Frame | undefined {
    return this.#frames.at(-1);
  }

  add(text: string): void {
    if (text !== "") this.#pieces.push(text);
  }

  /**
   * Opens a construct. Past the nesting limit, an outer one is abandoned: a visible tag if
   * possible, because a long table may leave one open in every row.
   */
  open(kind: string, opener: string, hidden = false): void {
    const frame = { kind, start: this.#pieces.push(opener) - 1, hidden, divider: undefined };
    if (this.#frames.push(frame) <= DEEPEST) return;
    const tag = this.#frames.findIndex((frame) => frame.kind.startsWith("<") && !frame.hidden);
    this.#frames.splice(tag >= 0 && tag < DEEPEST ? tag : 0, 1);
  }

  openerOf(frame: Frame): string {
    return this.#pieces[frame.start]!;
  }

  divide(frame: Frame, divider: string): void {
    frame.divider = this.#pieces.push(divider) - 1;
  }

  /** The innermost open construct of a kind. A template hides those outside it. */
  find(kind: string): Frame | undefined {
    const frame = this.#frames.findLast((frame) => frame.kind === kind || frame.kind === "{{");
    return frame?.kind === kind ? frame : undefined;
  }

  /** Removes a construct, with all that is open inside it. Returns its visible text. */
  close(frame: Frame, hidden = frame.hidden): string {
    const shown = hidden ? "" : this.#pieces.slice((frame.divider ?? frame.start) + 1).join("");
    this.#pieces.length = frame.start;
    this.#frames.length = this.#frames.lastIndexOf(frame);
    while ((this.#sections.at(-1) ?? -1) > frame.start) this.#sections.pop();
    return trim(shown, "\n");
  }

  /** Abandons open external links, which cannot span lines, and finishes a heading. */
  endLine(): void {
    while (this.top?.kind === "[") this.#frames.pop();
    if (this.top?.kind !== "=") return;
    const { start, divider } = this.#frames.pop()!;
    if (divider === undefined) return;
    const [opener, closer] = [this.#pieces[start]!, this.#pieces[divider]!];
    const level = Math.min(opener.length, closer.length, 6);
    this.#pieces[start] = opener.slice(level);
    this.#pieces[divider] = closer.slice(level);
    if (start > (this.#sections.at(-1) ?? -1)) this.#sections.push(start);
  }

  /** The sections, trimmed, with an empty line between them. */
  finish(): string {
    return [0, ...this.#sections].map((start, i) => {
      const text = this.#pieces.slice(start, this.#sections[i]).join("");
      return trim(text, SPACE).replace(/\n{3,}/g, "\n\n");
    }).join("\n\n");
  }
}
