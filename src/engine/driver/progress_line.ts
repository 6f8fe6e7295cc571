const BAR_WIDTH = 16;

export interface ProgressLine {
  title: string;
  /** From 0 to 1. */
  fraction: number;
  /** The text that shows how much is done. By default it is `fraction` as a percentage. */
  share?: string;
  details: readonly string[];
}

export function formatProgress(line: ProgressLine, withBar: boolean): string {
  const { title, fraction, share = `${Math.floor(100 * fraction)}%`, details } = line;
  if (!withBar) return `${title}: ${share}, ${details.join(", ")}`;
  const bar = "█".repeat(Math.floor(BAR_WIDTH * fraction)).padEnd(BAR_WIDTH, "░");
  return `${title.padEnd(15)} ${bar} ${share.padStart(4)} ${details.join(", ")}`;
}
