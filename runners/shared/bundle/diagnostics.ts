import { ShardlineError } from "../../../src/platform/errors.ts";
import { displayPath, printable, quote } from "../../../src/platform/text.ts";

export interface SourcePosition {
  path: string;
  line: number;
}

export const INSTALL_IT = "List it in a package.json, and give that as --setup_file";
export const IF_IT_FAILS = "If it fails on workers, list it in --setup_file";
export const USE_HANDLES =
  "Workers have other disks, so read files through handles, such as those of files()";

/** The package that a file was installed with, if any. */
export function packageOf(path: string): { name: string; folder: string } | undefined {
  const [folder, name] = /^.*[\\/]node_modules[\\/]((?:@[^\\/]+[\\/])?[^\\/]+)/.exec(path) ?? [];
  return folder && name ? { name: name.replace("\\", "/"), folder } : undefined;
}

export function thePackage({ name }: { name: string }): string {
  return `the package ${quote(name)}`;
}

/**
 * Collects the errors and warnings of bundling. They are sorted, since their order is not fixed.
 */
export class Diagnostics {
  readonly #problems: (SourcePosition & { text: string })[] = [];
  readonly #warnings: (SourcePosition & { text: string; topic: string })[] = [];

  refuse(place: SourcePosition, text: string): void {
    this.#problems.push({ ...place, text });
  }

  /** A repeated warning is reported only at its first position in each package or user file. */
  warn(place: SourcePosition, text: string): void {
    this.#warnings.push({
      ...place,
      text,
      topic: (packageOf(place.path)?.name ?? place.path) + text,
    });
  }

  /** Throws if there are errors, and otherwise returns the warnings. */
  throwOrGetWarnings(entry: string): string[] {
    if (this.#problems.length > 0) {
      const lines = new Set(this.#problems.sort(byPlace).map(describe));
      throw new ShardlineError(
        `Cannot send ${displayPath(entry)} to workers:\n  ${[...lines].join("\n  ")}`,
      );
    }
    const topics = Map.groupBy(this.#warnings.sort(byPlace), ({ topic }) => topic);
    return [...topics.values()].map(([first]) => describe(first!));
  }
}

function byPlace(a: SourcePosition, b: SourcePosition): number {
  return a.path === b.path ? a.line - b.line : a.path < b.path ? -1 : 1;
}

function describe({ path, line, text }: SourcePosition & { text: string }): string {
  return printable(`${displayPath(path)}:${line}: ${text}`);
}
