import { join } from "node:path";
import { newToken } from "../../src/platform/http/access.ts";
import { remove } from "../../src/storage/bytes.ts";
import { resolveCacheDir } from "../../src/storage/cache_dir.ts";
import { readSettingsFile, writeSecret } from "../../src/storage/local/settings.ts";

/**
 * A generated token. It is saved in the user's cache for as long as workers may be waiting with it,
 * so that they can rejoin when the command is run again on the same port.
 */
export class KeptToken {
  readonly text: string;
  /** Undefined for a random port, since no worker can be waiting on it. */
  readonly #path: string | undefined;

  constructor(port: number) {
    this.#path = port === 0 ? undefined : join(resolveCacheDir(), "tokens-v1", String(port));
    const earlier = this.#path && readSettingsFile(this.#path);
    this.text = earlier && /^[\da-f]{48}$/.test(earlier) ? earlier : newToken();
  }

  /** Saves the token. Call it once the port is bound. Returns `false` if saving failed. */
  keep(): boolean {
    return this.#path === undefined || writeSecret(this.#path, this.text);
  }

  async forget(): Promise<void> {
    if (this.#path) await remove(this.#path).catch(() => {});
  }
}
