import manifest from "../../package.json" with { type: "json" };
import { ownDigest } from "../../src/engine/driver/code_digest.ts";

/**
 * As in "0.1.0+5d41402a". It includes a digest of the source, because two checkouts with the same
 * version number may write different bytes.
 */
export async function ownVersion(): Promise<string> {
  return `${manifest.version}+${(await ownDigest()).slice(0, 8)}`;
}
