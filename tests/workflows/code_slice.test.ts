// The digest of a component's code must change with everything that can affect it.

import { expect, test } from "bun:test";
import { join } from "node:path";
import { sliceCode } from "../../src/workflows/workflow/code_slice.ts";
import { scratchFolders } from "../support/scratch.ts";

const scratch = scratchFolders();
const HEAD =
  `import { defineComponent, defineExtractor, defineWorkflow, evaluator, transform } from "shardline/components";
import * as all from "shardline/components"; import { features } from "shardline";\n`;

/** Whether the slice of `transform` differs when each @ is 1 and when it is 2. */
async function differs(main, others = {}, target = { kind: "transform", name: "transform" }) {
  const digests = [];
  for (const digit of ["1", "2"]) {
    const files = Object.entries({ "flow.ts": HEAD + main, ...others }).map((
      [name, text],
    ) => [name, text.replaceAll("@", digit)]);
    const slice = await sliceCode(join(scratch(Object.fromEntries(files)), "flow.ts"));
    digests.push(await slice({ ...target, ownKinds: ["transform", "evaluator"] }));
  }
  return digests[0] !== digests[1];
}

const PACKAGE = {
  "node_modules/lib/package.json": '{ "name": "lib" }',
  "node_modules/lib/index.js": "exports.n = @;",
};

test.each([
  ["its own function", "transform({ fn: () => @ });"],
  [
    "a helper of a helper",
    "const k = @; const a = () => k; function b() { return a(); } transform({ fn: b });",
  ],
  ["a variable that is set later", "let k = 0; transform({ fn: () => k }); k = @;"],
  ["an object that is changed", "const o = {}; o.k = @; transform({ fn: () => o.k });"],
  [
    "an object that another's parameters change",
    "const o = {}; evaluator({ x: o.k = @ }); transform({ fn: () => o.k });",
  ],
  [
    "a factory's argument",
    "const make = (k) => transform({ fn: () => k }); defineWorkflow({ components: [make(@)] });",
  ],
  [
    "a factory within another's parameters",
    "function make() { return transform({ fn: () => @ }); } evaluator({ examples: make() });",
  ],
  [
    "a call within another's parameters",
    "defineWorkflow({ components: [evaluator({ examples: transform({ fn: () => @ }).withOptions({}) })] });",
  ],
  [
    "a call within an extractor's inputs",
    "evaluator({ extractors: [defineExtractor({ inputs: { t: transform({ fn: () => @ }) } })] });",
  ],
  [
    "a condition",
    "defineWorkflow({ components: [@ > 1 ? transform({ fn: () => 3 }) : transform({ fn: () => 4 })] });",
  ],
  [
    "a loop",
    "const list = []; for (const k of [@]) list.push(transform({ fn: () => k })); defineWorkflow({ components: list });",
  ],
  [
    "a computed constant",
    "const base = { k: @ }; const k = Math.min(base.k, 9); transform({ fn: () => k });",
  ],
  [
    "a function that is named as a global",
    "const o = {}; function parseInt(k) { o.k = k; } const x = parseInt(@); transform({ fn: () => o.k });",
  ],
  [
    "a reviver",
    'const o = {}; const x = JSON.parse("0", () => o.k = @); transform({ fn: () => o.k });',
  ],
  ["a spread", "const params = { fn: () => @ }; transform({ ...params });"],
  ["an alias", "const make = transform; make({ fn: () => @ });"],
  ["a namespace", "all.transform({ fn: () => @ });"],
  ["a computed name", 'transform({ fn: () => @ }).named(["transform"][0]);'],
  ["a class", "class A { n() { return @; } } transform({ fn: new A() });"],
  ["a feature", "const f = features.tensor({ shape: [@] }); transform({ fn: () => f });"],
  [
    "a local name that hides one of ours",
    "function f(evaluator) { return evaluator(@); } transform({ fn: () => f(String) });",
  ],
  [
    "withOptions of something else",
    "const lib = globalThis.lib; const x = lib.withOptions(@); transform({ fn: () => x });",
  ],
  ["a patch of the runtime", "Math.k = @; transform({ fn: () => Math.k });"],
  ["an imported file", 'import { k } from "./k.ts"; transform({ fn: () => k });', {
    "k.ts": "export const k = @;",
  }],
  ["a file imported for its effect", 'import "./k.ts"; transform({ fn: () => k });', {
    "k.ts": "globalThis.k = @;",
  }],
  ["a file imported late", 'transform({ fn: () => import("./k.ts") });', {
    "k.ts": "export const k = @;",
  }],
  [
    "imported JSON",
    'import k from "./k.json" with { type: "json" }; transform({ fn: () => k.a });',
    { "k.json": '{"a": @}' },
  ],
  ["imported text", 'import k from "./k.txt" with { type: "text" }; transform({ fn: () => k });', {
    "k.txt": "@",
  }],
  ["a package", 'import { n } from "lib"; transform({ fn: () => n });', PACKAGE],
])("%s changes the digest", async (_, main, others = {}) => {
  expect(await differs(main, others)).toBe(true);
});

const OWN = "const t = transform({ fn: (row) => row });\n";

test.each([
  [
    "a plain value that others use",
    `${OWN} import { join } from "node:path"; const root = join(new URL("@", import.meta.url).pathname), n = Number(globalThis.a?.b ?? @); defineWorkflow({ root, n });`,
  ],
  [
    "a comment, a type or a name",
    "// @\nconst helper@ = (x@: @) => x@; transform({ fn: helper@ });",
  ],
  [
    "another's function",
    `${OWN} function other(row) { return @; } evaluator({ examples: t, fn: other });`,
  ],
  [
    "another's function that is exported",
    `${OWN} export function other() { return @; } all.evaluator({ fn: other });`,
  ],
  [
    "another's extractor",
    `${OWN} const x = defineExtractor({ inputs: { t }, extract: () => @ }); evaluator({ extractors: [x] });`,
  ],
  [
    "another kind",
    `${OWN} const kind = defineComponent({ name: "kind", run: () => @ }); const made = kind({ t, n: -@ });`,
  ],
  ["another of its kind with a name", `${OWN} transform({ fn: () => @ }).named("other");`],
  [
    "options",
    `${OWN} t.withOptions({ workers: @ }); export default defineWorkflow({ options: { workers: @ }, components: [t.withOptions([@])] });`,
  ],
  [
    "another's parameters within a function",
    "function make() { const t = transform({ fn: () => 0 }); return [t, evaluator({ t, fn: () => @ })]; } defineWorkflow({ components: make() });",
  ],
  [
    "another export of an imported file",
    'import { a, b } from "./k.ts"; transform({ fn: a }); evaluator({ fn: b });',
    { "k.ts": "export const a = () => 0, b = () => @;" },
  ],
  [
    "another's imported JSON",
    `${OWN} import k from "./k.json" with { type: "json" }; evaluator({ fn: () => k });`,
    { "k.json": "@" },
  ],
])("%s does not change the digest", async (_, main, others = {}) => {
  expect(await differs(main, others)).toBe(false);
});

test("the code of a component kind includes that of a kind which it wraps", async () => {
  const main = `const inner = defineComponent({ name: "inner", run: () => @ });
    const outer = defineComponent({ name: "outer", run: (params, context) => inner.run(params, context) });
    export default defineWorkflow({ components: [outer({})] });`;
  expect(await differs(main, {}, { kind: "outer", name: "outer" })).toBe(true);
  expect(await differs(main)).toBe(false);
});
