// TFDS keeps a download in the download directory, or in a subfolder named after its dataset.
// Beside it is a JSON file with the same name plus ".INFO", which has its URLs, checksum and
// original name.

import { stat } from "../../storage/bytes.ts";
import { joinLocation, storeFor } from "../../storage/location.ts";
import { mapFiles } from "../../storage/many.ts";
import { ENTRY_NAME, type KnownFile } from "./cache.ts";
import { readObject } from "./record.ts";
import type { DownloadSettings } from "./settings.ts";
import { fileNameOf, safeName } from "./urls.ts";

const INFO = ".INFO";

/** Returns TFDS's cached files by URL, each with the checksum that TFDS recorded. */
export async function scanTfdsCache(
  { downloadDir, extractDir, manualDir }: DownloadSettings,
): Promise<Map<string, KnownFile[]>> {
  const accept = (name: string, kind: string): boolean =>
    kind === "file" ? name.endsWith(INFO) : !name.includes("/") && !ENTRY_NAME.test(name) &&
      ![extractDir, manualDir].includes(joinLocation(downloadDir, name));
  const found = new Map<string, KnownFile[]>();
  const listed: string[] = [];
  try {
    for await (const file of storeFor(downloadDir).list(downloadDir, accept)) {
      listed.push(file.name);
    }
  } catch {
    // If a folder cannot be listed, such as another user's, the file is just downloaded again.
  }
  const infos = await mapFiles(downloadDir, listed, async (name) => {
    const location = joinLocation(downloadDir, name.slice(0, -INFO.length));
    return {
      location,
      info: await stat(location).catch(() => undefined) ? await readObject(location + INFO) : {},
    };
  });
  for (const { location, info: { urls, original_fname: original, url_info } } of infos) {
    const { size, checksum: sha256 } = Object(url_info);
    if (!Array.isArray(urls)) continue;
    for (const url of urls.filter((url) => typeof url === "string" && URL.canParse(url))) {
      const name = typeof original === "string" ? safeName(original) : fileNameOf(url);
      found.set(url, [...found.get(url) ?? [], { location, name, size, sha256 }]);
    }
  }
  return found;
}
