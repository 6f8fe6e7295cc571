import { type Buffer, isUtf8 } from "node:buffer";

/** Code page 437 from 0x80 up. `TextDecoder` does not have it. */
const CP437 = "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐" +
  "└┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u00a0";

/**
 * Decodes a member's path. Valid UTF-8 is read as UTF-8 whatever the entry's flag says, because
 * many programs do not set the flag and other text is hardly ever valid UTF-8. Backslashes, which
 * some Windows programs write, become slashes.
 */
export function decodeZipName(bytes: Buffer): string {
  const name = isUtf8(bytes)
    ? bytes.toString()
    : Array.from(bytes, (byte) => CP437[byte - 0x80] ?? String.fromCharCode(byte)).join("");
  return name.replaceAll("\\", "/");
}
