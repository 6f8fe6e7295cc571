/** The decimal separator. The other character may be the thousands separator. */
export type DecimalMark = "." | ",";

function patternFor(point: string, group: string): RegExp {
  const whole = `\\d*|[1-9]\\d{0,2}(?:[${group}'’\\u00a0\\u202f]\\d{3})+`;
  // Telephone numbers also contain spaces, so a plain space separates thousands only if a fraction
  // follows.
  const spaced = `[1-9]\\d{0,2}(?: \\d{3})+(?=[${point}]\\d)`;
  return new RegExp(`^([-+−]?)(${whole}|${spaced})(?:[${point}](\\d*))?([eE][-+]?\\d+)?$`);
}

const PATTERNS = { ".": patternFor(".", ","), ",": patternFor(",", ".") };
const PLAIN = /^-?(?:0|[1-9]\d*)(?:\.\d+)?$/;
const ADDRESS = /^[12]?\d?\d(?:\.[0-2]\d\d){3}$/;
const NOT_FINITE = /^(?:(nan)|([-+]?)inf(?:inity)?)$/i;

/**
 * Normalises the number in a trimmed cell to JavaScript's syntax, keeping all its digits. Cells
 * that look like codes (leading zeros, a leading plus, or an IP address) are accepted only if
 * `codes` is true.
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
 * Fast path for a cell of at most 15 digits, with an optional minus and, if `point` is true, a
 * decimal point. The digits and the power of ten are both exact, so the single division rounds as
 * `Number` does. Returns NaN for any other cell.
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

/** Returns a number if that is exact, and otherwise a bigint. */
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
  // Programs print floats either in the shortest form that round-trips, or with a fixed precision.
  return [String(value), value.toPrecision(digits.length)].some((text) =>
    significant(text) === digits
  );
}
