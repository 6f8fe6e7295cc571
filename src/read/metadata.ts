import { parseJson } from "../io/json_text.ts";
import { joinLocation } from "../store/location.ts";
import { readJson } from "../tfds/json.ts";
import { METADATA_FILE } from "../tfds/metadata.ts";

export function readMetadata(directory: string): Promise<Record<string, unknown> | undefined> {
  const location = joinLocation(directory, METADATA_FILE);
  return readJson(location, (json: Record<string, unknown>) => json, parseJson);
}
