import { ShardlineError } from "../../platform/errors.ts";
import { displayPath } from "../../platform/text.ts";
import { redact, withoutCredentials } from "../../platform/urls.ts";
import { stat } from "../../storage/bytes.ts";
import { joinLocation } from "../../storage/location.ts";
import { readChecksums } from "./checksums_file.ts";
import type { FakeDownloads } from "./settings.ts";
import { fileNameOf, safeName } from "./urls.ts";

/** Finds the file or folder that replaces a URL in a test. */
export async function findFakeDownload(
  url: string,
  { folder, paths }: FakeDownloads,
  checksumsFile: string,
): Promise<string> {
  const listed = (await readChecksums(checksumsFile)).get(withoutCredentials(url))?.filename;
  const names = paths[url] ? [paths[url]] : [...listed ? [safeName(listed)] : [], fileNameOf(url)];
  const locations = names.map((name) => joinLocation(folder, name));
  for (const location of locations) if (await stat(location)) return location;
  throw new ShardlineError(
    `Nothing stands in for ${redact(url)}, and a test does not download. ` +
      `Create ${displayPath(locations[0]!)}, or give the URL another file or folder in ` +
      `testDataset's "downloads"`,
  );
}
