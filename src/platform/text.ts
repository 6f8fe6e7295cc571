// How values appear in messages.

import { isAbsolute, relative } from "node:path";
import { currentFolder } from "./base_folders.ts";
import { redact } from "./urls.ts";

export const KiB = 1024;
export const MiB = 1024 * KiB;
export const GiB = 1024 * MiB;

/** Quotes user text. Control characters are escaped and long text is cut. */
export function quote(text: string): string {
  const quoted = JSON.stringify(text.length > 200 ? `${text.slice(0, 200)}…` : text);
  return printable(quoted);
}

/**
 * Escapes the control characters, other than line feed and tab, that a terminal would interpret.
 */
export function printable(text: string): string {
  return text.replace(/[^\P{Cc}\n\t]/gu, escapeUnit);
}

/** One UTF-16 unit as JSON escapes it. */
export function escapeUnit(unit: string): string {
  return `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;
}

export function quoteAll(texts: readonly string[], most = 10): string {
  const shown = texts.slice(0, most).map(quote).join(", ");
  return texts.length > most ? `${shown} and ${formatCount(texts.length - most)} more` : shown;
}

/** Names any value briefly, to follow "but found". */
export function describeValue(value: unknown): string {
  if (typeof value === "string") return `the string ${quote(value)}`;
  if (typeof value === "bigint") return `the bigint ${value}`;
  if (typeof value === "function") return "a function";
  if (typeof value !== "object" || value === null) return String(value);
  if (Array.isArray(value)) return `an array of ${plural(value.length, "item")}`;
  const kind = value.constructor?.name ?? "Object";
  return kind === "Object" ? "an object" : `${/^[AEIO]/.test(kind) ? "an" : "a"} ${kind}`;
}

export function formatCount(count: number): string {
  // `toLocaleString` would load locale data, which slows every start.
  return String(Math.round(count)).replace(/\B(?=(\d{3})+$)/g, ",");
}

export function plural(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? "" : "s"}`;
}

export function formatBytes(bytes: number): string {
  for (const [unit, size] of [["GiB", GiB], ["MiB", MiB], ["KiB", KiB]] as const) {
    if (bytes >= size) return `${Number((bytes / size).toFixed(1))} ${unit}`;
  }
  return plural(bytes, "byte");
}

export function formatSeconds(seconds: number): string {
  if (seconds < 10) return `${seconds.toFixed(1)} s`;
  if (seconds < 120) return `${Math.round(seconds)} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

/**
 * Formats a path as the user would type it: relative if it is under the current directory. Secrets
 * in a URL are redacted.
 */
export function displayPath(path: string): string {
  if (!isAbsolute(path)) return /^[\w+.-]+:\/\//.test(path) ? redact(path) : path;
  const below = relative(currentFolder(), path);
  return below === "" || below.startsWith("..") || isAbsolute(below) ? path : below;
}

/** Indented rows with their columns lined up. A column that is empty throughout is left out. */
export function formatTable(rows: readonly string[][]): string[] {
  const widths = (rows[0] ?? []).map((_, i) =>
    rows.reduce((most, row) => Math.max(most, row[i]!.length), 0)
  );
  return rows.map((row) =>
    row.map((cell, i) => widths[i] ? `  ${cell.padEnd(widths[i])}` : "").join("").trimEnd()
  );
}
