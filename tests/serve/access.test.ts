import { expect, test } from "bun:test";
import fc from "fast-check";
import { isLoopback, tokenFor } from "../../src/platform/http/access.ts";
import { SEEDED } from "../support/records.ts";
import { scratchFolders } from "../support/scratch.ts";
import { appOver, buildSample, FILES, SHARD } from "./served.ts";

const BUILT = await buildSample(scratchFolders());
const TOKEN = "s3cret:&;=+";
const IN_URL = `token=${encodeURIComponent(TOKEN)}`;
const DATA = ["/api/datasets", "/api/datasets/sample", `${FILES}/${SHARD}`, "/stream/sample"];
const EVERY = [...DATA, "/", "/viewer/x", "/nothing"];
const open = await appOver(BUILT);
const closed = await appOver(BUILT, { token: TOKEN });
const basic = (pair) => ({ authorization: `Basic ${btoa(pair)}` });

test.each(EVERY)("%s is refused without the token", async (path) => {
  for (
    const [query, headers, method] of [
      [""],
      ["", {}, "HEAD"],
      ["", {}, "OPTIONS"],
      ["?token="],
      ["?token=s3cret"],
      [`?${IN_URL}x`],
      ["", { authorization: "Bearer wrong" }],
      ["", { authorization: TOKEN }],
      ["", basic("user:wrong")],
      ["", basic(":")],
      ["", { cookie: "shardline_=" }],
    ]
  ) {
    const { status, headers: answered } = await closed.get(path + query, headers, method);
    expect([status, answered.get("www-authenticate"), answered.has("set-cookie")])
      .toEqual([401, `Basic realm="Shardline"`, false]);
  }
});

test.each(DATA)("%s takes the token in each of its forms", async (path) => {
  for (
    const [query, headers] of [
      [`?${IN_URL}`],
      [`?${IN_URL.replace("%2B", "+")}`],
      ["", { authorization: `Bearer ${TOKEN}` }],
      ["", { authorization: `bearer ${TOKEN}` }],
      ["", basic(`anyone:${TOKEN}`)],
      ["", basic(`${TOKEN}:`)],
    ]
  ) expect((await closed.get(path + query, headers)).status).toBe(200);
});

test("a browser exchanges the token in its URL for a cookie", async () => {
  const response = await closed.get(`http://data.test:81/?a=1&${IN_URL}`);
  expect([response.status, response.headers.get("location")]).toEqual([302, "/?a=1"]);
  const [cookie, ...attributes] = response.headers.get("set-cookie").split("; ");
  expect(attributes.sort()).toEqual(["HttpOnly", "Path=/", "SameSite=Lax"]);
  expect(cookie).not.toContain("s3cret");
  const url = "http://data.test:81/api/datasets";
  expect((await closed.get(url, { cookie })).status).toBe(200);
  expect((await (await appOver(BUILT, { token: "new" })).get(url, { cookie })).status).toBe(401);
});

test("damaged credentials get 401 and nothing else", async () => {
  const texts = fc.string({ unit: "grapheme-ascii" });
  const schemes = fc.constantFrom("Basic ", "Bearer ", "");
  await fc.assert(
    fc.asyncProperty(schemes, texts, async (scheme, text) => {
      const headers = { authorization: scheme + text, cookie: `shardline_=${text}` };
      expect((await closed.get(`/api/datasets?token=%${text}`, headers)).status).toBe(401);
    }),
    SEEDED,
  );
});

test("without a token, only requests for loopback host names are answered", async () => {
  for (const host of ["localhost", "LOCALHOST:81", "127.0.0.1:7427", "[::1]:81"]) {
    expect((await open.get("/api/datasets", { host })).status).toBe(200);
  }
  for (const host of ["other.test", "localhost.other.test", "127.0.0.1.other.test:81", ""]) {
    for (const path of EVERY) expect((await open.get(path, { host })).status).toBe(403);
  }
});

test("no response lets another site read or embed it", async () => {
  for (const path of EVERY) {
    const { headers } = await open.get(path, { origin: "http://other.test" });
    expect([...headers.keys()].filter((name) => name.startsWith("access-control"))).toEqual([]);
    expect([path, headers.get("cross-origin-resource-policy")]).toEqual([path, "same-origin"]);
  }
});

test("every host but the default gets a token of its own", () => {
  expect([tokenFor("127.0.0.1"), tokenFor("127.0.0.1", "a"), tokenFor("::", "a")])
    .toEqual([undefined, "a", "a"]);
  expect(tokenFor("0.0.0.0")).toMatch(/^[\da-f]{48}$/);
  expect(tokenFor("0.0.0.0")).not.toBe(tokenFor("0.0.0.0"));
  expect(["0.0.0.0", "::", "127.example"].filter(isLoopback)).toEqual([]);
  for (const token of ["", "two words", "é"]) {
    expect(() => tokenFor("127.0.0.1", token)).toThrow("A token must be");
  }
});
