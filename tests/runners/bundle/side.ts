// One side of a bundle's journey. It takes a request as JSON, and prints its answer so.

import { createHash } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import process from "node:process";
import { useBundledCode } from "../../../runners/shared/bundle/load.ts";
import { packCode } from "../../../runners/shared/bundle/pack.ts";
import { unpackCode } from "../../../runners/shared/bundle/unpack.ts";
import { importModule, runUserCode } from "../../../src/engine/driver/user_code.ts";
import * as shardline from "../../../src/mod.ts";
import { setBaseFolders } from "../../../src/platform/base_folders.ts";
import { useDriversDisk } from "../../../src/storage/location.ts";

async function outcomeOf(entry) {
  try {
    const { default: main } = await importModule(entry);
    if (typeof main !== "function") return { value: main.name };
    return { value: await runUserCode("Failed", () => main(shardline)) };
  } catch (error) {
    return { error: error.message };
  }
}

const acts = {
  async pack({ entry, blob, setupFile, extraPackages = [], unrun }) {
    const here = unrun ? undefined : await outcomeOf(entry);
    const { hash, bytes, warnings } = await packCode({ entry, setupFile, extraPackages });
    writeFileSync(blob, bytes);
    return { here, hash, warnings };
  },
  async unpack({ blob, cacheDir, runScripts }) {
    const bytes = readFileSync(blob);
    const hash = createHash("sha256").update(bytes).digest("hex");
    let fetched = false;
    const fetch = () => (fetched = true, Promise.resolve(bytes));
    const folder = await unpackCode({ hash, fetch, cacheDir, runScripts, log: console.error });
    return { folder, fetched };
  },
  async run({ folder, entry, source }) {
    setBaseFolders({ cwd: source, home: source });
    // Any use of this store fails.
    useDriversDisk({}, "/nowhere");
    await useBundledCode(folder);
    return await outcomeOf(entry);
  },
};

const request = JSON.parse(process.argv[2]);
console.log(JSON.stringify(await acts[request.act](request)));
