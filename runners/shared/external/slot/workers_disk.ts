import { hostname } from "node:os";
import { join, sep } from "node:path";
import { ShardlineError } from "../../../../src/platform/errors.ts";
import { displayPath, quote } from "../../../../src/platform/text.ts";
import { fileStore } from "../../../../src/storage/local/file_store.ts";
import type { Accept, ListedFile, Stat, Store } from "../../../../src/storage/store.ts";
import { ABSENT, diskStateAt } from "../disk_state.ts";
import { INPUTS_FOLDER, type KitInputs } from "../protocol.ts";
import type { StatusFolder } from "../status_folder.ts";

/**
 * A store that resolves the driver's paths on another machine: in the kit, or else on the worker's
 * disk, which may or may not be shared with the driver. It records missing paths and listed
 * folders, so that `confirm` can compare them with the driver's.
 */
export class WorkersDisk implements Store {
  readonly #carried: Map<string, { stat: Stat; copy: string }>;
  readonly #hidden: KitInputs["hidden"];
  readonly #statusFolder: StatusFolder;
  readonly #unconfirmed = new Map<string, string>();
  readonly #confirmed = new Set<string>();

  constructor(kit: string, { carried, hidden }: KitInputs, statusFolder: StatusFolder) {
    this.#carried = new Map(carried.map(([path, kind, size, stamp], index) => [
      path,
      { stat: { kind, size, stamp }, copy: join(kit, INPUTS_FOLDER, String(index)) },
    ]));
    this.#hidden = hidden;
    this.#statusFolder = statusFolder;
  }

  /**
   * Fails if the driver has a file that was not found here. The user's code or `--max_rejects` may
   * have skipped it, which would lose examples.
   */
  async confirm(): Promise<void> {
    const diskStates = [...this.#unconfirmed].filter(([path]) => !this.#confirmed.has(path));
    const path = diskStates.length > 0 ? await this.#statusFolder.askDriver(diskStates) : undefined;
    if (path === undefined) {
      for (const [path, seen] of diskStates) if (seen !== ABSENT) this.#confirmed.add(path);
      return this.#unconfirmed.clear();
    }
    const problem = this.#unconfirmed.get(path) === ABSENT
      ? `cannot see ${displayPath(path)}, which the driver has`
      : `has other files in ${displayPath(path)} than the driver`;
    throw new ShardlineError(
      `The worker ${quote(hostname())} ${problem}.\n` +
        "  Put it in a bucket or on a disk that all workers have. If it is small, --share sends it",
    );
  }

  async stat(location: string): Promise<Stat | undefined> {
    const found = this.#carried.get(location)?.stat ?? await fileStore.stat(location);
    if (!found) this.#unconfirmed.set(location, ABSENT);
    return found;
  }

  async *#listOwn(folder: string, accept: Accept): AsyncIterable<ListedFile> {
    const visited = [folder];
    try {
      yield* fileStore.list(folder, (name, kind) => {
        const isWanted = accept(name, kind);
        if (isWanted && kind === "folder") visited.push(join(folder, name));
        return isWanted;
      });
    } finally {
      for (const path of visited.filter((path) => !this.#confirmed.has(path))) {
        this.#unconfirmed.set(path, await diskStateAt(path).catch(() => ABSENT));
      }
    }
  }

  read(location: string, offset: number, target: Uint8Array): Promise<number> {
    const path = this.#carried.get(location)?.copy ?? location;
    return fileStore.read(path, offset, target).catch(async (error: unknown) => {
      await this.stat(location);
      throw error;
    });
  }

  async *list(folder: string, accept: Accept = () => true): AsyncIterable<ListedFile> {
    const nameOf = (path: string): string => path.slice(folder.length + 1);
    const isWanted = (path: string, kind: Stat["kind"]): boolean =>
      path.startsWith(folder + sep) &&
      nameOf(path).split("/").every((_, i, parts) =>
        accept(parts.slice(0, i + 1).join("/"), i + 1 < parts.length ? "folder" : kind)
      );
    if (!this.#carried.has(folder) || this.#hidden.some((entry) => isWanted(...entry))) {
      return yield* this.#listOwn(folder, accept);
    }
    yield* [...this.#carried]
      .filter(([path, { stat }]) => stat.kind === "file" && isWanted(path, "file"))
      .map(([path, { stat }]) => ({ ...stat, name: nameOf(path) }))
      .sort((a, b) => a.name < b.name ? -1 : 1);
  }

  write = fileStore.write;
  delete = fileStore.delete;
  copy = fileStore.copy;
  move = fileStore.move;
  createIfAbsent = fileStore.createIfAbsent;
  compareAndSwap = fileStore.compareAndSwap.bind(fileStore);
}
