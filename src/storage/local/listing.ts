import * as fs from "node:fs";
import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { codeOf, ShardlineError } from "../../platform/errors.ts";
import { displayPath } from "../../platform/text.ts";
import type { Accept, ListedFile, Stat } from "../store.ts";
import { attempt } from "./errors.ts";

export function statFile(path: string): Stat | undefined {
  let stats: fs.Stats | undefined;
  try {
    stats = fs.statSync(path, { throwIfNoEntry: false });
  } catch (error) {
    if (codeOf(error) !== "ENOTDIR") throw error;
  }
  if (!stats) return undefined;
  if (stats.isDirectory()) return { kind: "folder", size: 0, stamp: "" };
  if (!stats.isFile()) {
    throw new ShardlineError(
      `Cannot read ${displayPath(path)}: it is a pipe or a device. Save its contents to a file`,
    );
  }
  // Whole milliseconds are the finest unit on which the runtimes agree.
  return { kind: "file", size: stats.size, stamp: `${stats.size}@${Math.floor(stats.mtimeMs)}` };
}

/** Walks a folder, following links. `above` holds the real paths of the folders around it. */
export async function* listFiles(
  folder: string,
  accept: Accept,
  prefix = "",
  above: readonly string[] = [],
): AsyncGenerator<ListedFile> {
  const real = await attempt("list", folder, () => fs.realpathSync(folder));
  if (above.includes(real)) return;
  // A slash after each folder's name sorts the whole walk as a flat list of keys would be sorted.
  const names = await attempt(
    "list",
    folder,
    () =>
      fs.readdirSync(folder, { withFileTypes: true }).map((entry) => {
        const isFolder = entry.isSymbolicLink()
          ? fs.statSync(join(folder, entry.name), { throwIfNoEntry: false })?.isDirectory()
          : entry.isDirectory();
        return isFolder ? `${entry.name}/` : entry.name;
      }).sort(),
  );
  for (const [index, name] of names.entries()) {
    // Lets signals and timers through during a long listing.
    if (index % 4096 === 4095) await setImmediate();
    const path = join(folder, name);
    if (name.endsWith("/")) {
      if (!accept(prefix + name.slice(0, -1), "folder")) continue;
      yield* listFiles(path, accept, prefix + name, [...above, real]);
    } else if (accept(prefix + name, "file")) {
      const stat = await attempt("read", path, () => statFile(path)) ?? brokenLink(path);
      yield { name: prefix + name, ...stat };
    }
  }
}

/** For a file that is listed, and then not found. */
export function brokenLink(path: string): never {
  throw new ShardlineError(
    `Cannot read ${displayPath(path)}: it is a broken link, or its name is not UTF-8`,
  );
}
