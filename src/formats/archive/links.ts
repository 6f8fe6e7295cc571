import { posix } from "node:path";
import { type Member, safePath } from "./member.ts";

/** As Linux allows. */
const MAX_HOPS = 40;

/** The links of an archive, and the members that they stand for. */
export class Links {
  /** A link that leads out of the archive has no target. */
  readonly #targets = new Map<string, string | undefined>();

  /** Call for each file and link in order, with its safe path. The last of a path counts. */
  async note(path: string, member: Member): Promise<void> {
    if (member.kind !== "link") return void this.#targets.delete(path);
    const { text, symbolic } = await member.target();
    const joined = symbolic && !text.startsWith("/") ? posix.join(posix.dirname(path), text) : text;
    const target = safePath(joined);
    // tar stores a file that it is given twice as a link to itself.
    if (symbolic || target !== path) this.#targets.set(path, target);
  }

  /** Each link, with the path at the end of its chain. No member may have that path. */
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
