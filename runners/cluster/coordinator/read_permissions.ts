import { createHash, randomBytes } from "node:crypto";
import { dirname, isAbsolute, parse, relative, resolve, sep } from "node:path";
import { countBelow } from "../../../src/formats/shard_format.ts";
import { homeFolder } from "../../../src/platform/base_folders.ts";

/** Decides which of the coordinator's files a job's workers may read. */
export class ReadPermissions {
  /**
   * Fingerprints are salted, so that nobody can search for a path that collides with an input's.
   */
  readonly #salt = randomBytes(16);
  /**
   * A hash of each path that may be read, with everything below it. A job may list many millions.
   */
  #fingerprints = new Float64Array(1024);
  #count = 0;
  #sorted = true;
  readonly #assets: string | undefined;
  readonly #secrets: readonly string[];

  /** `assets` is the folder of the job's code. `secrets` are denied wherever they are. */
  constructor(assets: string | undefined, secrets: readonly string[] = []) {
    // Code in the root or the home folder must not make everything else there readable.
    const isWide = assets === parse(assets ?? "").root || assets === homeFolder();
    this.#assets = isWide ? undefined : assets;
    this.#secrets = secrets;
  }

  #fingerprint(path: string): number {
    return createHash("sha256").update(this.#salt).update(path).digest().readUIntLE(0, 6);
  }

  add(path: string): void {
    if (this.#count === this.#fingerprints.length) {
      const larger = new Float64Array(2 * this.#count);
      larger.set(this.#fingerprints);
      this.#fingerprints = larger;
    }
    this.#fingerprints[this.#count++] = this.#fingerprint(resolve(path));
    this.#sorted = false;
  }

  /**
   * Returns the normalised path if it may be read. Links are allowed, since inputs often use them.
   */
  check(given: string): string | undefined {
    if (!isAbsolute(given)) return undefined;
    const path = resolve(given);
    if (this.#secrets.includes(path)) return undefined;
    if (this.#isAsset(path)) return path;
    for (let above = path;; above = dirname(above)) {
      if (this.#has(this.#fingerprint(above))) return path;
      if (above === dirname(above)) return undefined;
    }
  }

  /** Hidden names, such as .env and .git, are not assets, and neither is `..`. */
  #isAsset(path: string): boolean {
    if (this.#assets === undefined) return false;
    const below = relative(this.#assets, path);
    return !isAbsolute(below) && !below.split(sep).some((name) => name.startsWith("."));
  }

  #has(fingerprint: number): boolean {
    const all = this.#fingerprints.subarray(0, this.#count);
    if (!this.#sorted) all.sort();
    this.#sorted = true;
    return all[countBelow(all, fingerprint)] === fingerprint;
  }
}
