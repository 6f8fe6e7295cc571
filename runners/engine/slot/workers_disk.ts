import { hostname } from "node:os";
import { join, sep } from "node:path";
import { ShardlineError } from "../../../src/base/errors.ts";
import { displayPath, quote } from "../../../src/base/text.ts";
import { fileStore } from "../../../src/store/file_store.ts";
import type { ListedFile, Stat, Store } from "../../../src/store/store.ts";
import type { Notes } from "../notes.ts";
import { type Carried, INPUTS_FOLDER } from "../protocol.ts";

/**
 * The driver's paths, as a worker on another machine has them: in the kit, or else on its own disk,
 * which may be shared with the driver or not. It remembers what it did not find.
 */
export class WorkersDisk implements Store {
  readonly #carried: Map<string, { stat: Stat; copy: string }>;
  readonly #notes: Notes;
  readonly #absent = new Set<string>();

  constructor(kit: string, carried: Carried[], notes: Notes) {
    this.#carried = new Map(carried.map(([path, kind, size, stamp], index) => [
      path,
      { stat: { kind, size, stamp }, copy: join(kit, INPUTS_FOLDER, String(index)) },
    ]));
    this.#notes = notes;
  }

  /**
   * Fails if the driver has a path that was absent here. The user's code may have passed over it,
   * or `--max_rejects` may have, and then examples would be lost.
   */
  async confirmAbsences(): Promise<void> {
    if (this.#absent.size === 0) return;
    const path = await this.#notes.askForPaths([...this.#absent]);
    if (path === undefined) return this.#absent.clear();
    throw new ShardlineError(
      `The worker ${quote(hostname())} cannot see ${displayPath(path)}, which the driver has.\n` +
        "  Put it in a bucket or on a disk that all workers have. If it is small, --share sends it",
    );
  }

  async stat(location: string): Promise<Stat | undefined> {
    const found = this.#carried.get(location)?.stat ?? await fileStore.stat(location);
    if (!found) this.#absent.add(location);
    return found;
  }

  read(location: string, offset: number, target: Uint8Array): Promise<number> {
    const path = this.#carried.get(location)?.copy ?? location;
    return fileStore.read(path, offset, target).catch(async (error: unknown) => {
      await this.stat(location);
      throw error;
    });
  }

  async *list(
    folder: string,
    accept: (name: string, kind: Stat["kind"]) => boolean = () => true,
  ): AsyncIterable<ListedFile> {
    if (!this.#carried.has(folder)) {
      await this.stat(folder);
      return yield* fileStore.list(folder, accept);
    }
    const files = [...this.#carried]
      .filter(([path, { stat }]) => stat.kind === "file" && path.startsWith(folder + sep))
      .map(([path, { stat }]) => ({ ...stat, name: path.slice(folder.length + 1) }))
      .sort((a, b) => a.name < b.name ? -1 : 1);
    yield* files.filter(({ name }) =>
      name.split("/").every((_, i, parts) =>
        accept(parts.slice(0, i + 1).join("/"), i + 1 < parts.length ? "folder" : "file")
      )
    );
  }

  write = fileStore.write;
  delete = fileStore.delete;
  copy = fileStore.copy;
  move = fileStore.move;
  createIfAbsent = fileStore.createIfAbsent;
  compareAndSwap = fileStore.compareAndSwap.bind(fileStore);
}
