import { posix } from "node:path";
import { type Member, safePath } from "./member.ts";

/** The longest chain of links that is followed, the same limit as in Linux. */
const MAX_HOPS = 40;

/** Collects the links of an archive and resolves them to the members that they point to. */
export class Links {
  /** The target is undefined for a link that points outside the archive. */
  readonly #targets = new Map<string, string | undefined>();

  /** Call for each file and link in order, with its safe path. If a path repeats, the last wins. */
  async note(path: string, member: Member): Promise<void> {
    if (member.kind !== "link") return void this.#targets.delete(path);
    const { text, symbolic } = await member.target();
    const joined = symbolic && !text.startsWith("/") ? posix.join(posix.dirname(path), text) : text;
    const target = safePath(joined);
    // tar stores a file that it is given twice as a link to itself.
    if (symbolic || target !== path) this.#targets.set(path, target);
  }

  /** Yields each link with the path at the end of its chain, which may not exist in the archive. */
  *resolved(): Generator<[path: string, target: string | undefined]> {
    for (const path of this.#targets.keys()) {
      let target: string | undefined = path;
      for (let hops = 0; target !== undefined && this.#targets.has(target); hops++) {
        target = hops < MAX_HOPS ? this.#targets.get(target) : undefined;
      }
      yield [path, target];
    }
  }
}
