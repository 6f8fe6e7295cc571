import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { remove } from "../bytes.ts";
import { fileError } from "./errors.ts";

const existing = new Set<string>();

/** Runs at exit, since `finally` never runs after `process.exit` or in an unfinished loop. */
function removeAll(): void {
  for (const path of existing) rmSync(path, { recursive: true, force: true });
}

/** A private folder in the system's temporary directory. It is made when it is first needed. */
export class TemporaryFolder {
  #path: string | undefined;

  locate(name: string): string {
    if (this.#path === undefined) {
      try {
        this.#path = mkdtempSync(join(tmpdir(), "shardline-"));
      } catch (error) {
        throw fileError("write", tmpdir(), error);
      }
      if (existing.add(this.#path).size === 1) process.on("exit", removeAll);
    }
    return join(this.#path, name);
  }

  async remove(): Promise<void> {
    if (this.#path === undefined) return;
    await remove(this.#path);
    existing.delete(this.#path);
    if (existing.size === 0) process.off("exit", removeAll);
  }
}
