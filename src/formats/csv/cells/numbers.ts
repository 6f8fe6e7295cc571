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

const POWERS_OF_TEN = Array.from({ length: 16 }, (_, i) => Number(`1e${i}`));

/**
 * The short way for a cell of at most 15 digits, with a minus before them or, if `point` allows, a
 * point between them. Its digits and the power of ten are exact, so the one division rounds as
 * `Number` does. Any other cell gives NaN.
 */
export function plainNumber(cell: string, point: boolean): number {
  const { length } = cell;
  const start = length > 1 && cell.charCodeAt(0) === 0x2d ? 1 : 0;
  if (length === 0 || length - start > 15) return NaN;
  let digits = 0;
  let decimals = 0;
  for (let at = start; at < length; at++) {
    const digit = cell.charCodeAt(at) - 0x30;
    if (digit >= 0 && digit <= 9) digits = 10 * digits + digit;
    else if (digit === -2 && point && decimals === 0 && at > start && at + 1 < length) {
      decimals = length - at - 1;
    } else return NaN;
  }
  if (decimals > 0) digits /= POWERS_OF_TEN[decimals]!;
  return start === 0 ? digits : -digits;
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
