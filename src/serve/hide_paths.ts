import { homedir, tmpdir } from "node:os";
import { displayPath } from "../platform/text.ts";

/** The folders of an absolute path, on Unix or Windows. */
const FOLDERS = /(?<![^\s"'(])(?:[A-Za-z]:)?[\\/](?:[^\s"'\\/]+[\\/])+/g;

/**
 * Removes host paths from a message for a client. `aliases` gives the public name of each folder
 * that the message may mention. Any other absolute path keeps only its last part.
 */
export function hidePaths(message: string, aliases: Iterable<[string, string]>): string {
  const spellings = [...aliases, [homedir(), "…"] as const, [tmpdir(), "…"] as const]
    .flatMap(([folder, alias]) => [[folder, alias], [displayPath(folder), alias]] as const)
    .filter(([folder]) => folder.length > 1 && /[\\/]/.test(folder))
    .sort(([a], [b]) => b.length - a.length);
  return spellings
    .reduce((text, [folder, alias]) => text.replaceAll(folder, () => alias), message)
    .replace(FOLDERS, "…/");
}
