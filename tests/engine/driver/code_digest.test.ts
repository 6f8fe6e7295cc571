import { expect, test } from "bun:test";
import { basename, join } from "node:path";
import { digestCode } from "../../../src/engine/driver/code_digest.ts";
import { scratchFolders } from "../../support/scratch.ts";

const scratch = scratchFolders();

async function filesOf(line) {
  const code = `import {\n  range,\n} from "shardline";\nimport * as fs from "node:fs";\n${line}`;
  const folder = scratch({ "main.ts": code, "other.ts": "export const x = 1;" });
  const { stamps, problem } = await digestCode(join(folder, "main.ts"));
  return problem ?? stamps.map(([path]) => basename(path));
}

test.each([
  'import { x } from "./other.ts"; x;',
  'import"./other.ts"',
  "export*from'./other.ts'",
  'export { x } from /* here */ "./other.ts";',
  'await import("./other.ts");',
  'require("./other.ts");',
  'import { x } from "./other.ts"\nimport y from "node:os"; x;',
])("the digest follows %s", async (line) => {
  expect(await filesOf(line)).toEqual(["main.ts", "other.ts"]);
});

test("a file that imports only Shardline and the runtime is all of its code", async () => {
  expect(await filesOf("new URL('other.ts', import.meta.url);")).toEqual(["main.ts"]);
});
