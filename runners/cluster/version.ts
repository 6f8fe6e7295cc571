import manifest from "../../package.json" with { type: "json" };
import { ownDigest } from "../../src/engine/driver/code_digest.ts";

/** As in "0.1.0+5d41402a". Two checkouts with one number may still write different bytes. */
export async function ownVersion(): Promise<string> {
  return `${manifest.version}+${(await ownDigest()).slice(0, 8)}`;
}
