// Computes the digest of Shardline's own code. The package's build runs this too, so it must work
// under Node 20.

import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { digest } from "../digest.ts";

export const WASM_FILE = "wasm/pkg/codec_bg.wasm";

/** Built code has the digest of its source in this file. */
export const DIGEST_FILE = "source.sha256";

/** The files in these folders of `root`, by their paths from it, in a fixed order. */
export function filesIn(root: string, ...folders: string[]): string[] {
  return folders.flatMap((folder) =>
    readdirSync(join(root, folder), { withFileTypes: true })
      // Skip hidden files from editors and file managers, so that the digest is the same on every
      // machine.
      .filter(({ name }) => !name.startsWith("."))
      .flatMap((entry) => {
        const path = `${folder}/${entry.name}`;
        return entry.isDirectory() ? filesIn(root, path) : [path];
      })
  ).sort();
}

/**
 * The digest of Shardline's code and WASM module. It is the same for a checkout and everything
 * built from it.
 */
export function sourceDigest(root: string): string {
  if (existsSync(join(root, DIGEST_FILE))) return readFileSync(join(root, DIGEST_FILE), "utf8");
  const code = filesIn(root, "src", "runners").filter((path) => /\.[jt]s$/.test(path));
  return digest([WASM_FILE, ...code].map((path) => readFileSync(join(root, path))));
}
