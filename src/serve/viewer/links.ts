// Builds and parses the viewer's URLs.

import { UsageError } from "../../platform/errors.ts";
import { quote } from "../../platform/text.ts";
import type { ServedDataset } from "../catalogue.ts";

export type Section =
  | "examples"
  | "example"
  | "charts"
  | "statistics"
  | "about"
  | "picture"
  | "sound";

export type ViewerQuery = Readonly<Record<string, string | number | undefined>>;

/** A request about one split, or split expression, of a dataset. */
export interface SplitRequest {
  served: ServedDataset;
  split: string;
  query: Readonly<Record<string, string | undefined>>;
  /** The server as the browser reached it. */
  origin: string;
  signal: AbortSignal;
  /** Returns an error's message with the host's paths removed. */
  explain(error: unknown): string;
}

/** The path to a value in an example: names in dictionaries, and positions in sequences. */
export type Steps = readonly (string | number)[];

export function address(path: string, query: ViewerQuery = {}): string {
  const given = Object.entries(query).filter(([, value]) => value !== undefined);
  const search = String(new URLSearchParams(given.map(([name, value]) => [name, String(value)])));
  const encoded = path.split("/").map(encodeURIComponent).join("/").replaceAll("%3A", ":");
  return search ? `${encoded}?${search}` : encoded;
}

export function linkTo(
  section: Section,
  { served, split }: { served: ServedDataset; split?: string },
  query?: ViewerQuery,
): string {
  return address(`/viewer/${section}/${served.reference}`, { split, ...query });
}

export function wholeNumber({ query }: SplitRequest, name: string): number | undefined {
  const text = query[name];
  if (!text) return undefined;
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new UsageError(`${name} must be a whole number, but is ${quote(text)}`);
}
