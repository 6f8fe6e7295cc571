import { formatCount } from "../../platform/text.ts";

const MOST_SHOWN = 20;

/** A heading with the first of some findings below it. The artifact has them all. */
export function listFindings(stageLabels: string, findings: readonly string[]): string {
  const rest = findings.length - MOST_SHOWN;
  const more = rest > 0 ? [`and ${formatCount(rest)} more`] : [];
  return [`${stageLabels}:`, ...findings.slice(0, MOST_SHOWN), ...more].join("\n  ");
}
