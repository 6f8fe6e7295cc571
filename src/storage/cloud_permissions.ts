// The permissions that a sandboxed process needs to use a bucket. This loads no cloud library.

import { homedir } from "node:os";
import { join, resolve } from "node:path";
import process from "node:process";
import { parseAddress, schemeOf } from "./cloud/address.ts";
import { VARIABLES } from "./cloud/variables.ts";
import { readSettingsFile } from "./local/settings.ts";
import { awsHost, bucketUrl, DEFAULT_REGION, isRegion } from "./s3/s3_hosts.ts";

export interface BucketPermissions {
  /** Each a host, or a host and a port. */
  hosts: string[];
  /** The names of environment variables, whether or not they are set. */
  variables: string[];
  /** Files and folders to read, whether or not they exist. */
  files: string[];
}

type Maybe = string | undefined | false;

/** `servers` are URLs or hosts. */
interface Sources {
  servers: Maybe[];
  files: Maybe[];
}

const METADATA_ADDRESS = "169.254.169.254";
const CONTAINER_ADDRESS = "169.254.170.2";

/**
 * Derives the permissions from this process's environment. A metadata server is included only if
 * there is no other source of credentials. A location outside a bucket needs nothing.
 */
export function permissionsFor(location: string): BucketPermissions {
  if (!schemeOf(location)) return { hosts: [], variables: [], files: [] };
  const { scheme, bucket } = parseAddress(location);
  const { servers, files } = scheme === "gs" ? googleSources() : awsSources(bucket);
  return {
    hosts: distinct(servers.map((server) => server && hostOf(server))),
    variables: [...VARIABLES[scheme]],
    files: distinct(files.map((file) => file && resolve(file))),
  };
}

function distinct(items: Maybe[]): string[] {
  return [...new Set(items.filter((item): item is string => Boolean(item)))];
}

function hostOf(server: string): Maybe {
  return URL.parse(server.includes("://") ? server : `http://${server}`)?.host;
}

function googleSources(): Sources {
  const { env } = process;
  if (env.STORAGE_EMULATOR_HOST) return { servers: [env.STORAGE_EMULATOR_HOST], files: [] };
  const gcloud = env.CLOUDSDK_CONFIG ||
    join(process.platform === "win32" ? env.APPDATA ?? "" : join(homedir(), ".config"), "gcloud");
  const file = env.GOOGLE_APPLICATION_CREDENTIALS ||
    join(gcloud, "application_default_credentials.json");
  const text = readSettingsFile(file);
  const servers: Maybe[] = ["storage.googleapis.com"];
  if (text === undefined) {
    const own = env.GCE_METADATA_IP || env.GCE_METADATA_HOST;
    const asks = !env.GOOGLE_APPLICATION_CREDENTIALS &&
      env.METADATA_SERVER_DETECTION?.toLowerCase() !== "none";
    if (asks) servers.push(...own ? [own] : [METADATA_ADDRESS, "metadata.google.internal"]);
    return { servers, files: [file] };
  }
  // Federated and impersonated accounts name their own servers, and perhaps a file with a token.
  const strings = (key: string): string[] =>
    Array.from(text.matchAll(new RegExp(`"(?:${key})"\\s*:\\s*"([^"]*)"`, "g")), (one) => one[1]!)
      .map((value) => value.replace(/\\([\\/])/g, "$1"));
  return {
    servers: [
      ...servers,
      "oauth2.googleapis.com",
      ...strings("url|token_url|region_url|service_account_impersonation_url"),
    ],
    files: [file, ...strings("file")],
  };
}

/** Profiles can refer to each other, so everything that any profile names is allowed. */
function awsSources(bucket: string): Sources {
  const { env } = process;
  const folder = join(homedir(), ".aws");
  const hasKeys = env.AWS_ACCESS_KEY_ID && env.AWS_SECRET_ACCESS_KEY && !env.AWS_PROFILE;
  const files = distinct([
    env.AWS_CONFIG_FILE || join(folder, "config"),
    !hasKeys && (env.AWS_SHARED_CREDENTIALS_FILE || join(folder, "credentials")),
  ]);
  const text = files.map(readSettingsFile).join("\n");
  const values = (key: string): string[] =>
    Array.from(text.matchAll(new RegExp(`^[ \\t]*(?:${key})[ \\t]*=[ \\t]*(\\S+)`, "gm")))
      .map((one) => one[1]!);

  const chosen = env.AWS_REGION || env.AWS_DEFAULT_REGION;
  const regions = (chosen ? [chosen] : [DEFAULT_REGION, ...values("region")]).filter(isRegion);
  const endpoint = env.AWS_IGNORE_CONFIGURED_ENDPOINT_URLS !== "true" &&
    (env.AWS_ENDPOINT_URL_S3 || env.AWS_ENDPOINT_URL);
  const servers: Maybe[] = endpoint
    ? [endpoint]
    : [...regions.map((region) => bucketUrl(bucket, region)), ...values("endpoint_url")];
  if (hasKeys) return { servers, files };

  if (env.AWS_WEB_IDENTITY_TOKEN_FILE || values("role_arn").length > 0) {
    const own = env.AWS_ENDPOINT_URL_STS || env.AWS_ENDPOINT_URL;
    const all = [...regions, ...values("region").filter(isRegion)];
    servers.push(...own ? [own] : all.map((region) => awsHost("sts", region)));
  }
  const signOns = values("sso_region").filter(isRegion);
  servers.push(...signOns.flatMap((at) => [awsHost("portal.sso", at), awsHost("oidc", at)]));
  const container = env.AWS_CONTAINER_CREDENTIALS_RELATIVE_URI
    ? CONTAINER_ADDRESS
    : env.AWS_CONTAINER_CREDENTIALS_FULL_URI;
  const hasOther = env.AWS_WEB_IDENTITY_TOKEN_FILE || env.AWS_PROFILE ||
    /^\[default\][^[]*^\s*(aws_access_key_id|sso_\w+|role_arn)\s*=/m.test(text);
  const asksMachine = (env.AWS_EC2_METADATA_DISABLED || "false") === "false" &&
    (!hasOther || values("credential_source").includes("Ec2InstanceMetadata"));
  servers.push(
    container || asksMachine && (env.AWS_EC2_METADATA_SERVICE_ENDPOINT || METADATA_ADDRESS),
  );
  return {
    servers,
    files: [
      ...files,
      ...values("web_identity_token_file"),
      env.AWS_WEB_IDENTITY_TOKEN_FILE,
      env.AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE,
      signOns.length > 0 && join(folder, "sso", "cache"),
    ],
  };
}
