import { expect, test } from "bun:test";
import { displayPath } from "../../src/platform/text.ts";
import { parseAddress } from "../../src/storage/cloud/address.ts";
import { joinLocation, nameOf, pinLocation, toLocation } from "../../src/storage/location.ts";
import { launcher, startProgram } from "../support/command.ts";
import { scratchFolders } from "../support/scratch.ts";

const scratch = scratchFolders();

test("a key is never mistaken for a query, a fragment or an escape", () => {
  const key = "a b/me@home/100%25+é?token=x#part";
  const location = joinLocation(toLocation("GS://bucket/"), key);
  for (const form of [location, pinLocation(location, 'a/b"@-2')]) {
    expect(parseAddress(form)).toMatchObject({ scheme: "gs", bucket: "bucket", key });
    expect([displayPath(form), nameOf(form)]).toEqual([`gs://bucket/${key}`, key.split("/")[2]]);
  }
  expect(parseAddress(pinLocation(pinLocation(location, "1"), 'a/b"@-2')).pinned).toBe('a/b"@-2');
  expect(toLocation("s3://my.bucket/folder//")).toBe("s3://my.bucket/folder");
});

test.each([
  ["gs://", '"" is not the name of a bucket'],
  ["gs:///path", '"" is not the name of a bucket'],
  ["gs:/bucket/a", "two slashes"],
  ["gs://Bucket/a", "lower-case letters"],
  ["s3://ab", "three or more"],
  ["s3://a b c/d", "not the name of a bucket"],
  ["s3://bucket?region=x", "not the name of a bucket"],
  ["s3://localhost:9000/bucket", "a login or a port"],
  ["s3://bucket/a/../b", '"." or ".."'],
  ["gs://bucket/.", '"." or ".."'],
  ["gs://bucket/\ud800", "not valid Unicode"],
  [`gs://bucket/${"é".repeat(513)}`, "at most 1,024 bytes"],
])("bad location %# is refused at once", (location, reason) => {
  expect(() => toLocation(location)).toThrow(reason);
});

test("a secret in a location is refused without being shown", () => {
  for (const login of ["key:secret", "key:sec/ret"]) {
    expect(() => toLocation(`s3://${login}@bucket/a`)).toThrow(
      'Cannot open "s3://bucket/a": a login',
    );
  }
});

test("naming a bucket, or asking what it needs, loads no cloud's code", async () => {
  const module = (path) => JSON.stringify(import.meta.resolve(`../../src/${path}`));
  const folder = scratch({
    "main.ts": `
      await import(${module("mod.ts")});
      (await import(${module("storage/location.ts")})).storeFor("s3://bucket");
      (await import(${module("storage/cloud_permissions.ts")})).permissionsFor("s3://bucket");
      console.log(Object.keys(require.cache).join("\\n"));`,
  });
  const { stdout } = await startProgram(launcher("bun", "main.ts"), folder).done;
  expect(stdout).toContain("storage/cloud_permissions.ts");
  expect(stdout).not.toMatch(/smithy|aws-sdk|google-auth|object_store/);
});
