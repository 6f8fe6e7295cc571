import { expect, test } from "bun:test";
import { transform } from "esbuild";
import { nameCheaply } from "../../../runners/shared/bundle/names.ts";

async function compiled(body) {
  const { code } = await transform(`function outer() { ${body} }`, { keepNames: true });
  const cheap = nameCheaply(code);
  expect(cheap.split("\n").length).toBe(code.split("\n").length);
  const run = (text) => new Function(`${text}; return outer()`)().map((f) => [f.name, f()]);
  expect(run(cheap)).toEqual(run(code));
  return cheap.slice(cheap.indexOf("function outer"), cheap.lastIndexOf("__name(outer"));
}

test.each([
  "const a = () => 1; return [a];",
  `const a = () => { const b = function () { return String(1, "a"); }; return b.name; }; return [a];`,
  "const a = () => ({\nb: 1 }); return [a];",
  "function a() {} return [a];",
  "return Object.values({\na: () => 1,\nb: () => { return 2; } });",
])("an inner function keeps its name at no cost: %s", async (body) => {
  expect(await compiled(body)).not.toContain("__name(");
});

test.each([
  "const a = () => 1, b = () => 2; return [a, b];",
  "const a = () => { return 1; }, b = () => { return 2; }; return [a, b];",
  `const a = () => 1, { length } = String(1, "a"); return [a];`,
  'const a = () => `\n  }, "a");\n`; return [a];',
  'const a = () => { return `\n  }, "a");\n`; }; return [a];',
  'const a = () => `{\n  }, "a");\n`; return [a];',
])("code that could confuse the compiler keeps its behaviour: %s", async (body) => {
  await compiled(body);
});
