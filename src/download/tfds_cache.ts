// TFDS keeps a download in the download directory, or in a subfolder named after its dataset. Beside
// it is a JSON file of the same name plus ".INFO", with its URLs, checksum and original name.

import { stat } from "../store/bytes.ts";
import { joinLocation, storeFor } from "../store/location.ts";
import { ENTRY_NAME, type KnownFile } from "./cache.ts";
import { readObject } from "./record.ts";
import type { DownloadSettings } from "./settings.ts";
import { fileNameOf, safeName } from "./urls.ts";

const INFO = ".INFO";

/** TFDS's files by URL, each with the checksum that TFDS noted. */
export async function surveyTfdsCache(
  { downloadDir, extractDir, manualDir }: DownloadSettings,
): Promise<Map<string, KnownFile[]>> {
  const accept = (name: string, kind: string): boolean =>
    kind === "file" ? name.endsWith(INFO) : !name.includes("/") && !ENTRY_NAME.test(name) &&
      ![extractDir, manualDir].includes(joinLocation(downloadDir, name));
  const found = new Map<string, KnownFile[]>();
  try {
    for await (const { name } of storeFor(downloadDir).list(downloadDir, accept)) {
      const location = joinLocation(downloadDir, name.slice(0, -INFO.length));
      const { urls, original_fname: original, url_info } = await readObject(location + INFO);
      const { size, checksum: sha256 } = Object(url_info);
      if (!Array.isArray(urls) || !await stat(location)) continue;
      for (const url of urls.filter((url) => typeof url === "string" && URL.canParse(url))) {
        const name = typeof original === "string" ? safeName(original) : fileNameOf(url);
        found.set(url, [...found.get(url) ?? [], { location, name, size, sha256 }]);
      }
    }
  } catch {
    // A folder of another user, which cannot be listed, only means a download more.
  }
  return found;
}
