import process from "node:process";
import { getProfileName, parseKnownFiles } from "@smithy/core/config";
import { quote } from "../../platform/text.ts";
import { endpointFrom } from "../cloud/responses.ts";
import { AccessError } from "../http/client.ts";
import { DEFAULT_REGION, isRegion } from "./s3_hosts.ts";

export interface S3Settings {
  region: string;
  /** The URL of an S3-compatible server. */
  endpoint?: string;
}

/** Reads the environment and then the shared files, in the order in which the AWS SDKs do. */
export async function readSettings(): Promise<S3Settings> {
  const { env } = process;
  const sections = await parseKnownFiles({});
  const profile = sections[getProfileName({})] ?? {};
  const region = env.AWS_REGION || env.AWS_DEFAULT_REGION || profile.region || DEFAULT_REGION;
  if (!isRegion(region)) {
    throw new AccessError(
      `${quote(region)} is not a region. Set AWS_REGION to one such as eu-west-1`,
    );
  }
  const ignores = env.AWS_IGNORE_CONFIGURED_ENDPOINT_URLS ||
    profile.ignore_configured_endpoint_urls;
  const [source, url] = Object.entries({
    AWS_ENDPOINT_URL_S3: env.AWS_ENDPOINT_URL_S3,
    AWS_ENDPOINT_URL: env.AWS_ENDPOINT_URL,
    "the profile's endpoint_url": sections[`services.${profile.services}`]?.["s3.endpoint_url"] ||
      profile.endpoint_url,
  }).find(([, url]) => url) ?? [];
  return url && ignores !== "true" ? { region, endpoint: endpointFrom(url, source!) } : { region };
}
