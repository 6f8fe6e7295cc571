/** The mark before a number's fraction. The other one may group its thousands. */
export type DecimalMark = "." | ",";

function patternFor(point: string, group: string): RegExp {
  const whole = `\\d*|[1-9]\\d{0,2}(?:[${group}'’\\u00a0\\u202f]\\d{3})+`;
  // A plain space also divides telephone numbers, so it counts only before a fraction.
  const spaced = `[1-9]\\d{0,2}(?: \\d{3})+(?=[${point}]\\d)`;
  return new RegExp(`^([-+−]?)(${whole}|${spaced})(?:[${point}](\\d*))?([eE][-+]?\\d+)?$`);
}

const PATTERNS = { ".": patternFor(".", ","), ",": patternFor(",", ".") };
const PLAIN = /^-?(?:0|[1-9]\d*)(?:\.\d+)?$/;
const ADDRESS = /^[12]?\d?\d(?:\.[0-2]\d\d){3}$/;
const NOT_FINITE = /^(?:(nan)|([-+]?)inf(?:inity)?)$/i;

/**
 * A trimmed cell's number as JavaScript writes it, with all its digits. A code, which has zeros or
 * a plus before its digits or is an IP address,
 * counts only if `codes` says so.
 */
export function numberIn(cell: string, mark: DecimalMark, codes = false): string | undefined {
  if (mark === "." && PLAIN.test(cell)) return cell;
  const parts = PATTERNS[mark].exec(cell);
  if (!parts) {
    const [word, nan, sign] = NOT_FINITE.exec(cell) ?? [];
    return word && (nan ? "NaN" : sign === "-" ? "-Infinity" : "Infinity");
  }
  const [, sign, whole, fraction, exponent = ""] = parts;
  if (!whole && !fraction) return undefined;
  const isCode = ADDRESS.test(cell) || /^0\d/.test(whole!) ||
    (sign === "+" && fraction === undefined && !exponent);
  if (isCode && !codes) return undefined;
  return (sign && sign !== "+" ? "-" : "") + (whole!.replace(/\D/g, "") || "0") +
    (fraction === undefined ? "" : `.${fraction || "0"}`) + exponent;
}

export function isInteger(number: string): boolean {
  return /^-?\d+$/.test(number);
}

/** A number if that is exact, and else a bigint. */
export function toInteger(digits: string): number | bigint {
  const number = Number(digits) + 0;
  return Number.isSafeInteger(number) ? number : BigInt(digits);
}

const significant = (number: string): string =>
  number.replace(/e.*/i, "").replace(/\D/g, "").replace(/^0+|0+$/g, "");

/** Whether a float64 keeps every digit of what `numberIn` gave. */
export function fitsFloat(number: string): boolean {
  if (number.length <= 15 && !/e/i.test(number)) return true;
  const [value, digits] = [Number(number), significant(number)];
  if (digits === "") return true;
  if (!Number.isFinite(value) || digits.length > 100) return false;
  // Programs print floats either with the fewest digits that will do, or with a fixed number.
  return [String(value), value.toPrecision(digits.length)].some((text) =>
    significant(text) === digits
  );
}
