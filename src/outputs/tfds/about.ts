// The descriptive part of dataset_info.json, which the dataset's author writes.

/** A feature's name, or any nesting of names. */
export type SupervisedKey = string | readonly SupervisedKey[] | {
  readonly [name: string]: SupervisedKey;
};

/** What TFDS's `as_supervised=True` returns. */
export type SupervisedKeys = readonly [
  input: SupervisedKey,
  target: SupervisedKey,
  weight?: SupervisedKey,
];

export interface About {
  readonly description?: string;
  readonly homepage?: string;
  readonly citation?: string;
  readonly license?: string;
  /** What changed in each version. */
  readonly releaseNotes?: Readonly<Record<string, string>>;
  readonly supervisedKeys?: SupervisedKeys;
}

export interface ConfigAbout {
  readonly configDescription?: string;
  readonly configTags?: readonly string[];
}

interface NestJson {
  featureKey?: string;
  tuple?: { items?: NestJson[] };
  dict?: { dict?: Record<string, NestJson> };
}

export interface AboutJson
  extends ConfigAbout, Pick<About, "description" | "citation" | "releaseNotes"> {
  location?: { urls?: string[] };
  redistributionInfo?: { license?: string };
  /** Early releases of TFDS wrote `input` and `output`. */
  supervisedKeys?: NestJson & { input?: string; output?: string };
}

export const LICENSE_FILE = "LICENSE";

/**
 * Sets every property, to undefined if it has no value, so that it can override an older file's.
 */
export function aboutToJson(about: About & ConfigAbout): AboutJson {
  const { homepage, license, releaseNotes = {}, configTags, supervisedKeys } = about;
  return {
    description: about.description || undefined,
    configDescription: about.configDescription || undefined,
    configTags: configTags?.length ? configTags : undefined,
    citation: about.citation || undefined,
    location: homepage ? { urls: [homepage] } : undefined,
    redistributionInfo: license ? { license } : undefined,
    releaseNotes: Object.keys(releaseNotes).length > 0 ? releaseNotes : undefined,
    supervisedKeys: supervisedKeys && nestToJson(supervisedKeys as SupervisedKey),
  };
}

export function aboutFromJson(json: AboutJson): About & ConfigAbout {
  const { description, configDescription, configTags, citation, releaseNotes } = json;
  const { input, output, tuple } = json.supervisedKeys ?? {};
  const keys = input && output ? [input, output] : tuple?.items?.map(nestFromJson) ?? [];
  return {
    description,
    configDescription,
    configTags,
    citation,
    homepage: json.location?.urls?.[0],
    license: json.redistributionInfo?.license,
    releaseNotes,
    supervisedKeys: keys.length < 2 ? undefined : keys as unknown as SupervisedKeys,
  };
}

function nestToJson(key: SupervisedKey): NestJson {
  if (typeof key === "string") return { featureKey: key };
  if (Array.isArray(key)) return { tuple: { items: key.map(nestToJson) } };
  const entries = Object.entries(key).map(([name, part]) => [name, nestToJson(part)]);
  return { dict: { dict: Object.fromEntries(entries) } };
}

function nestFromJson({ featureKey, tuple, dict }: NestJson): SupervisedKey {
  if (tuple) return (tuple.items ?? []).map(nestFromJson);
  if (!dict) return featureKey ?? "";
  const entries = Object.entries(dict.dict ?? {}).map(([name, part]) => [name, nestFromJson(part)]);
  return Object.fromEntries(entries);
}

/** The leaf values of nested supervised keys, which should all be feature names. */
export function namesInKeys(keys: unknown): unknown[] {
  return typeof keys === "object" && keys !== null
    ? Object.values(keys).flatMap(namesInKeys)
    : [keys];
}
