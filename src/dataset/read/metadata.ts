import { parseJson } from "../../formats/json/text.ts";
import { readJson } from "../../outputs/tfds/json.ts";
import { METADATA_FILE } from "../../outputs/tfds/metadata.ts";
import { joinLocation } from "../../storage/location.ts";

export function readMetadata(directory: string): Promise<Record<string, unknown> | undefined> {
  const location = joinLocation(directory, METADATA_FILE);
  return readJson(location, (json: Record<string, unknown>) => json, parseJson);
}
