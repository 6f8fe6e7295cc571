// Decodes text that is not UTF-8 and declares no encoding. Most such text is Windows-1252, which
// Excel uses for CSV in Western Europe and the Americas. Other code pages decode as garbage under
// 1252, and most of that garbage can be detected.

import { BadText } from "./bad_text.ts";
import { type TextFile } from "./text_file.ts";

const GUESSED = "Took text that is not UTF-8 as windows-1252. " +
  "If its letters look wrong, set encoding (--encoding).";

const NONSENSE = new RegExp(
  [
    // Bytes that 1252 does not use, and those that only binary files hold.
    "[\\0-\\x08\\x0e-\\x19\\x80-\\x9f]",
    // Pieces of UTF-8, from a file that is damaged or mixed.
    "[ÂÃ][^A-Za-z ]|[ÂÃ]$|â€",
    // Whole words: Cyrillic, Greek, Hebrew, Arabic, East Asian scripts.
    "[^\\0-\\x7f\\xa0…•–—“”«»€]{4}|[‚ƒ†‡ˆ‰Š‹ŒŽ˜›Ÿ]{2}|[–—‘’“”•][¤-ª¬-º¼-¾†‡ˆ‰]",
    // Symbols and capitals inside a word: Central European, DOS and Macintosh code pages.
    "[a-z][‚„ƒ†‡ˆ‰‹ŠŒŽŸ]|[a-z][¡£¤¥¦¨¯±³¹¼¾¿¶œ][a-z]{2}(?<!œ[ui].)|ƒ[^\\d\\s]",
  ].join("|"),
  "m",
);

let decoder: TextDecoder | undefined;

/**
 * Decodes a line that is not UTF-8 as Windows-1252. Throws if guessing is not allowed for the file,
 * or if the result looks like garbage.
 */
export function decodeWestern(
  line: Uint8Array,
  { mayHaveCodePage }: TextFile,
  note: (message: string) => void,
): string {
  const text = (decoder ??= new TextDecoder("windows-1252")).decode(line);
  if (mayHaveCodePage && !NONSENSE.test(text)) {
    note(GUESSED);
    return text;
  }
  throw new BadText(
    mayHaveCodePage
      ? "the text is not UTF-8, and does not look like windows-1252. " +
        'Set encoding (--encoding) to its code page, such as "windows-1250", "windows-1251", ' +
        '"macintosh", "shift_jis" or "gbk"'
      : "the text is not UTF-8. If the file has a code page, set encoding (--encoding), " +
        'as in "windows-1252"',
  );
}
