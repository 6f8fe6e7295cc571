import { expect, test } from "bun:test";
import { join } from "node:path";
import fc from "fast-check";
import { checkPackages } from "../../../runners/shared/bundle/pack.ts";
import { ShardlineError } from "../../../src/platform/errors.ts";
import { SEEDED } from "../../support/records.ts";
import { scratchFolders, writeFiles } from "../../support/scratch.ts";
import { tarball } from "./travel.ts";

const scratch = scratchFolders();
const good = tarball({ name: "a" });

test.each([
  [undefined, "there is no such file"],
  ["{", "it is not JSON"],
  ["[]", "it holds an array of 0 items, not an object"],
  [`{ "dependencies": ["a"] }`, `"dependencies" must be an object`],
  [`{ "dependencies": { "a": 1 } }`, `the version of "a" must be a string`],
  [`{ "dependencies": { "../a": "1" } }`, "a package needs a name that npm allows"],
  [`{ "dependencies": { "a": "file:../a" } }`, "give it as --extra_package"],
])("the setup file %p is refused", async (text, reason) => {
  const setupFile = join(scratch(text ? { "package.json": text } : {}), "package.json");
  await expect(checkPackages({ setupFile, extraPackages: [] })).rejects.toThrow(reason);
});

test.each([
  ["text", ["{}"], "it is not a .tgz file"],
  ["a part", [good.subarray(0, -9)], "0.tgz"],
  ["no name", [tarball({})], "a package needs a name"],
  ["a name that is a path", [tarball({ name: "../../a" })], "a package needs a name"],
  ["a path that leads out", [tarball({ name: "a" }, { "../../b": "" })], "leads out"],
  ["one package twice", [good, good], `another tarball holds "a" too`],
  ["a local dependency", [tarball({ name: "a", dependencies: { b: "../b" } })], "cannot reach"],
])("a tarball with %s is refused", async (_, all, reason) => {
  const folder = scratch(Object.fromEntries(all.map((bytes, i) => [`${i}.tgz`, bytes])));
  const extraPackages = all.map((_, i) => join(folder, `${i}.tgz`));
  await expect(checkPackages({ extraPackages })).rejects.toThrow(reason);
});

test("any package.json and any damaged tarball is accepted or gives a clear error", async () => {
  const folder = scratch();
  const fields = ["dependencies", "peerDependencies", "peerDependenciesMeta", "bundleDependencies"];
  const json = fc.dictionary(fc.constantFrom(...fields), fc.jsonValue({ maxDepth: 2 }));
  await fc.assert(
    fc.asyncProperty(json, fc.nat(), fc.boolean(), async (json, at, damage) => {
      const bytes = tarball({ name: "a", ...json });
      if (damage) bytes[at % bytes.length] ^= 0x10;
      writeFiles(folder, { "a.tgz": bytes, "package.json": JSON.stringify(json) });
      const [setupFile, extra] = [join(folder, "package.json"), join(folder, "a.tgz")];
      await checkPackages({ setupFile, extraPackages: [extra] })
        .catch((error) => expect(error).toBeInstanceOf(ShardlineError));
    }),
    SEEDED,
  );
});
