// A reader that has just made strings from UTF-8 notes them here. One that reaches the encoder as
// it is, is then copied and not encoded again.

const texts: string[] = [];
const encoded: Uint8Array[] = [];

/** `bytes` must stay as they are until `forgetTexts`. */
export function noteText(text: string, bytes: Uint8Array): void {
  texts.push(text);
  encoded.push(bytes);
}

export function forgetTexts(): void {
  while (texts.pop() !== undefined) encoded.pop();
}

export function knownBytesOf(text: string): Uint8Array | undefined {
  const at = texts.indexOf(text);
  return at < 0 ? undefined : encoded[at];
}
