// How stored cells become JavaScript values. Parquet and Arrow share these rules.

import { Buffer } from "node:buffer";

export interface ValueRules {
  timestamps: "date" | "text";
  /** Marks the current row as unreadable. In the message, `reason` follows the column's name. */
  refuse(reason: string): null;
}

/** The digits after the point that a unit of time has: 0 for seconds, 9 for nanoseconds. */
export type TimeDigits = 0 | 3 | 6 | 9;

const DAY_SECONDS = 86_400;
export const DAY_MILLIS = 1000 * DAY_SECONDS;
const LAST_DATE_MILLIS = 8.64e15;
/** The calendar repeats after 400 years, which have this many days. */
const ERA_DAYS = 146_097;
const AS_TEXT = 'Pass { timestamps: "text" } to get it exactly';

const utf8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

export function textValue(bytes: Uint8Array, rules: ValueRules): string | null {
  try {
    return utf8.decode(bytes);
  } catch (error) {
    if (!(error instanceof TypeError)) throw error;
    return rules.refuse("holds text that is not valid UTF-8");
  }
}

const hexOf = (bytes: Uint8Array): string => Buffer.from(bytes).toString("hex");

export function uuidValue(bytes: Uint8Array): string {
  return hexOf(bytes).replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
}

const half = new DataView(new ArrayBuffer(2));

export function float16Value(bits: number): number {
  half.setUint16(0, bits);
  return half.getFloat16(0);
}

/** Reads two's complement, with the highest byte first. */
export function signedInteger(bytes: Uint8Array): bigint {
  return BigInt.asIntN(8 * bytes.length, BigInt(`0x0${hexOf(bytes)}`));
}

export function decimalValues(scale: number): (unscaled: bigint) => string {
  // Such a scale is far beyond any writer's precision, and each value would have that many digits.
  if (!(Math.abs(scale) <= 1000)) throw new Error(`a decimal has the scale ${scale}`);
  if (scale <= 0) return (unscaled) => String(unscaled * 10n ** BigInt(-scale));
  return (unscaled) => {
    const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(scale + 1, "0");
    return `${unscaled < 0n ? "-" : ""}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
  };
}

const pad = (number: number | bigint, width: number): string => String(number).padStart(width, "0");

function dateText(days: number): string {
  // Whole 400-year eras are counted separately, to support years outside the range of a Date.
  const eras = Math.floor(days / ERA_DAYS);
  const date = new Date((days - eras * ERA_DAYS) * DAY_MILLIS);
  const year = date.getUTCFullYear() + 400 * eras;
  const sign = year < 0 ? "-" : year > 9999 ? "+" : "";
  const month = pad(date.getUTCMonth() + 1, 2);
  return `${sign}${pad(Math.abs(year), sign ? 6 : 4)}-${month}-${pad(date.getUTCDate(), 2)}`;
}

function clockText(ticks: number, digits: TimeDigits): string {
  const perSecond = 10 ** digits;
  const seconds = Math.floor(ticks / perSecond);
  const fraction = `.${pad(ticks % perSecond, digits)}`.replace(/\.?0*$/, "");
  const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
  return `${pad(hours, 2)}:${pad(minutes, 2)}:${pad(seconds % 60, 2)}${fraction}`;
}

export function dateValue(days: number, rules: ValueRules): Date | string | null {
  if (rules.timestamps === "text") return dateText(days);
  if (Math.abs(days * DAY_MILLIS) <= LAST_DATE_MILLIS) return new Date(days * DAY_MILLIS);
  return rules.refuse(`holds ${dateText(days)}, which is beyond the range of a Date. ${AS_TEXT}`);
}

export function timeValue(ticks: number, digits: TimeDigits, rules: ValueRules): string | null {
  // Databases allow 24:00:00, and so does ISO 8601.
  if (ticks >= 0 && ticks <= DAY_SECONDS * 10 ** digits) return clockText(ticks, digits);
  return rules.refuse("holds a time that is not within a day");
}

export function timestampValues(
  digits: TimeDigits,
  isUtc: boolean,
  rules: ValueRules,
): (ticks: bigint) => Date | string | null {
  const perDay = BigInt(DAY_SECONDS * 10 ** digits);
  const text = (ticks: bigint): string => {
    const inDay = (ticks % perDay + perDay) % perDay;
    const day = dateText(Number((ticks - inDay) / perDay));
    return `${day}T${clockText(Number(inDay), digits)}${isUtc ? "Z" : ""}`;
  };
  if (rules.timestamps === "text") return text;
  const refuse = (ticks: bigint, fault: string): null =>
    rules.refuse(`holds ${text(ticks)}, which is ${fault} of a Date. ${AS_TEXT}`);
  const perMilli = 10n ** BigInt(Math.max(0, digits - 3));
  return (ticks) => {
    if (ticks % perMilli !== 0n) return refuse(ticks, "finer than the milliseconds");
    const millis = Number(ticks / perMilli) * (digits === 0 ? 1000 : 1);
    if (Math.abs(millis) > LAST_DATE_MILLIS) return refuse(ticks, "beyond the range");
    return new Date(millis);
  };
}
