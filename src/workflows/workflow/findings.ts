import { formatCount } from "../../platform/text.ts";

const MOST_SHOWN = 20;

/** Formats a heading and the first few findings. The artifact has all of them. */
export function listFindings(heading: string, findings: readonly string[]): string {
  const rest = findings.length - MOST_SHOWN;
  const more = rest > 0 ? [`and ${formatCount(rest)} more`] : [];
  return [`${heading}:`, ...findings.slice(0, MOST_SHOWN), ...more].join("\n  ");
}
