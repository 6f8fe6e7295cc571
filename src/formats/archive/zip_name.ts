import { type Buffer, isUtf8 } from "node:buffer";

/** Code page 437 from 0x80 up. `TextDecoder` does not have it. */
const CP437 = "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐" +
  "└┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u00a0";

/**
 * A member's path. Many programs write UTF-8 without setting the flag for it, and other text is
 * hardly ever valid UTF-8, so the bytes decide. Some on Windows write backslashes.
 */
export function decodeZipName(bytes: Buffer): string {
  const name = isUtf8(bytes)
    ? bytes.toString()
    : Array.from(bytes, (byte) => CP437[byte - 0x80] ?? String.fromCharCode(byte)).join("");
  return name.replaceAll("\\", "/");
}
