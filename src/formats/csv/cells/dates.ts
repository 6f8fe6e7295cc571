/** Whether 01/02/2024 has its day or its month first. */
export type DateOrder = "dmy" | "mdy";

const MONTHS =
  "january february march april may june july august september october november december"
    .split(" ");

const TIME =
  "(?:(?:T|,? +)(?<hour>\\d\\d?):(?<minute>\\d\\d)(?::(?<second>\\d\\d)(?<fraction>\\.\\d+)?)?" +
  "(?:\\s?(?<half>[AP])M)?(?<zone>Z| ?[-+]\\d\\d:?\\d\\d)?)?";
const YEAR = "(?<year>\\d{4}|\\d\\d)";
const DAY = "(?<day>\\d\\d?)(?:st|nd|rd|th)?";

const SPELLINGS = [
  "(?<year>\\d{4})(?<mark>[-/.])(?<month>\\d\\d?)\\k<mark>(?<day>\\d\\d?)",
  // With dashes the year needs four digits: a short one could be at either end, and 1-2-10 may be a
  // score.
  `(?!\\d+-\\d+-\\d\\d(?!\\d))(?<first>\\d\\d?)(?<mark>[-/])(?<next>\\d\\d?)\\k<mark>${YEAR}`,
  // With dots the day always comes first. Forms such as 1.2.10 are excluded as version numbers.
  `(?=\\d\\d\\.\\d\\d\\.|[\\d.]{4,6}\\d{4})(?<day>\\d\\d?)\\.(?<month>\\d\\d?)\\.${YEAR}`,
  `${DAY}\\.?[- ](?<name>[a-z]{3,9})\\.?,?[- ]${YEAR}`,
  `(?<name>[a-z]{3,9})\\.? ${DAY},? (?<year>\\d{4})`,
].map((date) => new RegExp(`^${date}${TIME}$`, "i"));

const twoDigits = (number: number | string): string => String(number).padStart(2, "0");

/**
 * Parses a trimmed cell as a date with an optional time, and returns it in ISO 8601. A two-digit
 * year is from 1969 to 2068.
 */
export function dateIn(cell: string, order: DateOrder): string | undefined {
  let parts: Record<string, string | undefined> | undefined;
  for (const spelling of SPELLINGS) if ((parts = spelling.exec(cell)?.groups)) break;
  if (!parts) return undefined;
  const { first, next, name, hour, minute, second = "00", fraction = "", half, zone = "" } = parts;
  const day = Number(parts.day ?? (order === "dmy" ? first : next));
  const month = name
    ? MONTHS.findIndex((full) => full.startsWith(name.toLowerCase())) + 1
    : Number(parts.month ?? (order === "dmy" ? next : first));
  const year = parts.year!.length === 4
    ? parts.year!
    : (Number(parts.year) < 69 ? "20" : "19") + parts.year;
  const lastDay = new Date(Date.UTC(2000 + Number(year) % 400, month, 0)).getUTCDate();
  if (month < 1 || month > 12 || day < 1 || day > lastDay) return undefined;
  const date = `${year}-${twoDigits(month)}-${twoDigits(day)}`;
  if (hour === undefined) return date;
  if (Number(hour) > (half ? 12 : 23) || Number(minute) > 59 || Number(second) > 59) {
    return undefined;
  }
  const hours = half ? Number(hour) % 12 + (half.toUpperCase() === "P" ? 12 : 0) : hour;
  const offset = zone.trim().toUpperCase().replace(/^(.\d\d):?/, "$1:");
  return `${date}T${twoDigits(hours)}:${minute}:${second}${fraction}${offset}`;
}

/** A time without a zone is taken as UTC, so that it is the same on every machine. */
export function toDate(iso: string): Date {
  return new Date(/T[\d:.]+$/.test(iso) ? `${iso}Z` : iso);
}
