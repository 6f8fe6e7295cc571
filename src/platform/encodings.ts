// Decodes bytes as text, using the encoding that their byte-order mark declares.

/** Under Deno, this is several times faster than a Buffer's `toString`. */
export const utf8 = new TextDecoder("utf-8", { ignoreBOM: true });

/** The encoding that a byte-order mark at the start of a file declares. */
export function markedEncoding(head: Uint8Array): string | undefined {
  if (head[0] === 0xef && head[1] === 0xbb && head[2] === 0xbf) return "utf-8";
  if (head[0] === 0xff && head[1] === 0xfe) return "utf-16le";
  if (head[0] === 0xfe && head[1] === 0xff) return "utf-16be";
}

/** Gives `undefined` for bytes that are not text. A byte-order mark overrides `encoding`. */
export function decodeText(bytes: Uint8Array, encoding: string): string | undefined {
  const decoder = new TextDecoder(markedEncoding(bytes) ?? encoding, { fatal: true });
  try {
    return decoder.decode(bytes);
  } catch (error) {
    if (!(error instanceof TypeError)) throw error;
  }
}
