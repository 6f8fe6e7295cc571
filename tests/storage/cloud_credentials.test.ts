// One mock stands in for every host: the buckets, the token services and the metadata servers.

import { afterEach, describe, expect, test } from "bun:test";
import { Buffer } from "node:buffer";
import { generateKeyPairSync, verify } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { NO_METADATA } from "../../scripts/emulators.ts";
import { VARIABLES } from "../../src/storage/cloud/variables.ts";
import { permissionsFor } from "../../src/storage/cloud_permissions.ts";
import { RUNTIMES } from "../support/command.ts";
import { scratchFolders } from "../support/scratch.ts";
import { detour } from "./cloud_detour.ts";
import { get, hastyStore, mockServers, runUser, s3Error, temporaryEnv } from "./cloud_mock.ts";

const scratch = scratchFolders();
const serve = mockServers();
const useEnv = temporaryEnv();
const detours = [];
afterEach(() => detours.splice(0).forEach((end) => end()));

const CONTENTS = { body: "ok", headers: { etag: '"1"', "content-length": 2 } };
const FOUND = Array(2).fill(Buffer.from("ok").toString("hex"));
const hostOf = ({ headers }) => headers["x-meant-for"];

/** A machine with only these `files` in its home, and no variables but those of `envOf`. */
async function machine(respond, files = () => ({}), envOf = () => ({})) {
  const { url, requests } = await serve(respond);
  const home = scratch(files(url));
  useEnv({
    ...Object.fromEntries(Object.values(VARIABLES).flat().map((name) => [name, undefined])),
    ...NO_METADATA,
    GCE_METADATA_HOST: new URL(url).host,
    AWS_EC2_METADATA_SERVICE_ENDPOINT: url,
    AWS_ENDPOINT_URL_STS: url,
    HOME: home,
    CLOUDSDK_CONFIG: home,
    AWS_CONFIG_FILE: join(home, "config"),
    AWS_SHARED_CREDENTIALS_FILE: join(home, "credentials"),
    DETOUR: url,
    ...envOf(url, home),
  });
  detours.push(detour(url));
  return { url, home, requests };
}

describe("Google", () => {
  const FILE = "gs://bucket/file";
  const ADC = "application_default_credentials.json";
  const USER = { type: "authorized_user", client_id: "i", client_secret: "s", refresh_token: "r" };
  const { publicKey, privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
  const token = (name) => ({
    headers: { "metadata-flavor": "Google" },
    body: { access_token: name, expires_in: 3600, token_type: "Bearer" },
  });

  /**
   * Issues a token to requests that pass `isEntitled`, and serves one file to those that send it.
   */
  const google = (isEntitled) => (request) => {
    if (!request.path.includes("/storage/v1/")) {
      return isEntitled(request)
        ? token("good")
        : { status: 400, body: { error: "invalid_grant" } };
    }
    if (request.headers.authorization !== "Bearer good") return { status: 401 };
    return request.query.alt ? CONTENTS : { body: { name: "file", size: "2", generation: "1" } };
  };

  function isSigned({ body }) {
    const jwt = new URLSearchParams(String(body)).get("assertion");
    const at = jwt.lastIndexOf(".");
    return verify(
      "sha256",
      jwt.slice(0, at),
      publicKey,
      Buffer.from(jwt.slice(at + 1), "base64url"),
    );
  }

  const SOURCES = {
    "a service account's key": () =>
      machine(google(isSigned), () => ({
        "key.json": JSON.stringify({
          type: "service_account",
          client_email: "builder@example.com",
          private_key: privateKey.export({ type: "pkcs8", format: "pem" }),
        }),
      }), (_, home) => ({ GOOGLE_APPLICATION_CREDENTIALS: join(home, "key.json") })),
    "gcloud's login": () =>
      machine(google(({ body }) => body.includes("refresh_token=r")), () => ({
        [ADC]: JSON.stringify(USER),
      })),
    "a metadata server": () =>
      machine(google(({ headers }) => headers["metadata-flavor"] === "Google"), undefined, () => ({
        METADATA_SERVER_DETECTION: undefined,
      })),
  };

  for (const [source, setUp] of Object.entries(SOURCES)) {
    test.each(RUNTIMES)(
      `${source} works under %s, with the hosts that it needs`,
      async (runtime) => {
        const { url, requests } = await setUp();
        expect(await runUser(runtime, "read", FILE)).toEqual(FOUND);
        const asked = requests.map((request) => hostOf(request) ?? new URL(url).host);
        expect(new Set(asked)).toEqual(new Set(permissionsFor(FILE).hosts));
      },
    );
  }

  test("without credentials a public file is read, and a refusal says why", async () => {
    const { requests } = await machine(({ path }) =>
      path.endsWith("/file") ? CONTENTS : { status: 401, body: { error: { message: "Who?" } } }
    );
    expect(String(await get(hastyStore("gs"), FILE))).toBe("ok");
    expect(requests.map(({ headers }) => headers.authorization)).toEqual([undefined]);
    await expect(get(hastyStore("gs"), `${FILE}2`)).rejects.toThrow(/Who\?.*was anonymous/);
  });

  test("a token is kept until it is refused", async () => {
    let [issued, valid] = [0, "Bearer 1"];
    await machine(
      ({ path, headers }) =>
        path === "/token"
          ? token(String(++issued))
          : headers.authorization === valid
          ? CONTENTS
          : { status: 401 },
      () => ({ [ADC]: JSON.stringify(USER) }),
    );
    const store = hastyStore("gs");
    for (const _ of [1, 2]) await get(store, FILE);
    valid = "Bearer 2";
    expect([issued, String(await get(store, FILE)), issued]).toEqual([1, "ok", 2]);
  });

  test("broken credentials are reported, with no fallback to anonymous access", async () => {
    const { home, requests } = await machine(google(() => false), () => ({
      [ADC]: JSON.stringify(USER),
    }));
    await expect(get(hastyStore("gs"), FILE)).rejects.toThrow("cannot be used (invalid_grant");
    useEnv({ GOOGLE_APPLICATION_CREDENTIALS: join(home, "absent") });
    await expect(get(hastyStore("gs"), FILE)).rejects.toThrow("GOOGLE_APPLICATION_CREDENTIALS");
    expect(requests.map(({ path }) => path)).toEqual(["/token"]);
  });

  test("a federated account needs the servers and the token file that it names", async () => {
    const account = { token_url: "https://sts.example/v1", credential_source: { file: "/run/t" } };
    const { home } = await machine(() => "reset", () => ({ [ADC]: JSON.stringify(account) }));
    expect(permissionsFor(FILE)).toMatchObject({
      hosts: ["storage.googleapis.com", "oauth2.googleapis.com", "sts.example"],
      files: [join(home, ADC), "/run/t"],
    });
  });
});

describe("AWS", () => {
  const FILE = "s3://bucket/file";
  const KEYS = { AWS_ACCESS_KEY_ID: "GOOD", AWS_SECRET_ACCESS_KEY: "secret" };
  const profile = (name, key) => `[${name}]\naws_access_key_id=${key}\naws_secret_access_key=s\n`;
  const signer = ({ headers }) =>
    /Credential=(\w+)\/\d+\/([\w-]+)/.exec(headers.authorization) ?? [];

  /** Serves one file to the key GOOD, which its other services issue. */
  function aws(request) {
    if (request.path.endsWith("/file")) {
      return signer(request)[1] === "GOOD" ? CONTENTS : s3Error(403, "AccessDenied");
    }
    const Expiration = new Date(Date.now() + 3600_000).toISOString();
    const given = { AccessKeyId: "GOOD", SecretAccessKey: "s", Expiration };
    const action = new URLSearchParams(String(request.body)).get("Action");
    if (!action) {
      return { body: /(token|\/)$/.test(request.path) ? "name" : { ...given, Token: "t" } };
    }
    const fields = Object.entries({ ...given, SessionToken: "t" })
      .map(([name, value]) => `<${name}>${value}</${name}>`).join("");
    const result = `<${action}Result><Credentials>${fields}</Credentials></${action}Result>`;
    return { body: `<${action}Response>${result}</${action}Response>` };
  }

  const ROLE = "arn:aws:iam::123456789012:role/builder";
  const SOURCES = {
    "keys in the environment": [{}, () => KEYS],
    "a profile": [
      { credentials: profile("default", "BAD") + profile("work", "GOOD") },
      () => ({ AWS_PROFILE: "work" }),
    ],
    "a role": [{
      credentials: profile("base", "BASE"),
      config: `[default]\nrole_arn = ${ROLE}\nsource_profile = base\n`,
    }, () => ({})],
    "a web identity": [
      { token: "jwt" },
      (_, home) => ({ AWS_ROLE_ARN: ROLE, AWS_WEB_IDENTITY_TOKEN_FILE: join(home, "token") }),
    ],
    "a container's server": [{}, (url) => ({ AWS_CONTAINER_CREDENTIALS_FULL_URI: `${url}/keys` })],
    "a metadata server": [{}, () => ({ AWS_EC2_METADATA_DISABLED: undefined })],
  };

  for (const [source, [files, envOf]] of Object.entries(SOURCES)) {
    test.each(RUNTIMES)(
      `${source}: under %s, with only the permissions that it needs`,
      async (runtime) => {
        const bucket = await serve(aws);
        await machine(aws, () => files, (url, home) => ({
          ...envOf(url, home),
          AWS_ENDPOINT_URL_S3: bucket.url,
          DETOUR: undefined,
        }));
        expect(await runUser(runtime, "read", FILE)).toEqual(FOUND);
      },
    );
  }

  test.each([
    [FILE, "", {}, "bucket.s3.us-east-1.amazonaws.com/file"],
    [FILE, "region = eu-west-1", {}, "bucket.s3.eu-west-1.amazonaws.com/file"],
    [
      FILE,
      "region = x",
      { AWS_DEFAULT_REGION: "cn-north-1" },
      "bucket.s3.cn-north-1.amazonaws.com.cn/file",
    ],
    ["s3://a.b/file", "", { AWS_REGION: "us-west-2" }, "s3.us-west-2.amazonaws.com/a.b/file"],
    [FILE, "", { AWS_ENDPOINT_URL: "http://s3.test:9000/in/" }, "s3.test:9000/in/bucket/file"],
    [FILE, "endpoint_url = https://s3.test", {}, "s3.test/bucket/file"],
    [
      FILE,
      "services = my\n[services my]\ns3 =\n  endpoint_url = https://s3.test",
      {},
      "s3.test/bucket/file",
    ],
  ])("the settings of case %# lead to the right host", async (file, config, env, expected) => {
    const files = () => ({ config: `[default]\n${config}\n` });
    const { requests } = await machine(aws, files, () => ({ ...KEYS, ...env }));
    await get(hastyStore("s3"), file);
    expect(requests.map((request) => hostOf(request) + request.path)).toEqual([expected]);
    expect(permissionsFor(file).hosts).toContain(hostOf(requests[0]));
  });

  test.each([
    { ...s3Error(301, "PermanentRedirect"), headers: { "x-amz-bucket-region": "eu-west-3" } },
    s3Error(400, "AuthorizationHeaderMalformed", "<Region>eu-west-3</Region>"),
  ])("a bucket in another region is followed there once, after status $status", async (answer) => {
    const { requests } = await machine(
      (request) => signer(request)[2] === "eu-west-3" ? CONTENTS : answer,
      undefined,
      () => KEYS,
    );
    const store = hastyStore("s3");
    for (const _ of [1, 2]) await get(store, FILE);
    expect(requests.map((request) => hostOf(request).split(".")[2]))
      .toEqual(["us-east-1", "eu-west-3", "eu-west-3"]);
  });

  test("without credentials a public file is read, and every refusal says why", async () => {
    const { requests } = await machine(({ path }) =>
      path === "/file" ? CONTENTS : s3Error(403, "AccessDenied")
    );
    const store = hastyStore("s3");
    expect(String(await get(store, FILE))).toBe("ok");
    expect(requests[0].headers.authorization).toBeUndefined();
    for (const { reason } of await Promise.allSettled([1, 2].map((i) => store.stat(FILE + i)))) {
      expect(reason.message).toMatch(/AccessDenied.*was anonymous/);
    }
  });

  test("a missing profile is reported, with no fallback to anonymous access", async () => {
    const { requests } = await machine(aws, undefined, () => ({ AWS_PROFILE: "typo" }));
    await expect(get(hastyStore("s3"), FILE)).rejects.toThrow('AWS_PROFILE is "typo"');
    expect(requests).toEqual([]);
  });

  test("after a token has expired, the file of credentials is read again", async () => {
    const { home } = await machine(
      (request) => signer(request)[1] === "GOOD" ? CONTENTS : s3Error(400, "ExpiredToken"),
      () => ({ credentials: profile("default", "OLD") }),
    );
    const store = hastyStore("s3");
    await expect(store.stat(FILE)).rejects.toThrow(/access is denied.*ExpiredToken/);
    writeFileSync(join(home, "credentials"), profile("default", "GOOD"));
    expect((await store.stat(FILE)).size).toBe(2);
  });

  test("a skewed clock is corrected from the server's time", async () => {
    const date = "Wed, 01 Jan 2020 12:00:00 GMT";
    await machine(
      ({ headers }) =>
        headers["x-amz-date"].startsWith("20200101")
          ? CONTENTS
          : { ...s3Error(403, "RequestTimeTooSkewed"), headers: { date } },
      undefined,
      () => KEYS,
    );
    expect((await hastyStore("s3").stat(FILE)).size).toBe(2);
  });

  test("with keys in the environment, no other source of credentials is needed", async () => {
    const env = () => ({ ...KEYS, AWS_EC2_METADATA_DISABLED: undefined });
    const { home } = await machine(aws, undefined, env);
    expect(permissionsFor(FILE)).toMatchObject({
      hosts: ["bucket.s3.us-east-1.amazonaws.com"],
      files: [join(home, "config")],
    });
  });
});
