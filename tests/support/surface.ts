// What the entry points export, as TypeScript's checker sees it.

import { join } from "node:path";
import { API, ModifierFlags, SignatureKind, SymbolFlags, TypeFormatFlags } from "typescript/async";
import { ROOT } from "../../scripts/fixtures.ts";
import { ENTRY_POINTS } from "../../src/platform/runtime/entry_points.ts";

const FORMAT = TypeFormatFlags.NoTruncation | TypeFormatFlags.UseAliasDefinedOutsideCurrentScope;

const byName = (symbols) => symbols.toSorted((a, b) => a.name < b.name ? -1 : 1);

async function isProtected({ declarations: [first] }) {
  return Boolean((await first?.resolve())?.modifierFlags & ModifierFlags.Protected);
}

async function linesOf(checker, exported, prefix = "") {
  const symbol = exported.flags & SymbolFlags.Alias
    ? await checker.getAliasedSymbol(exported)
    : exported;
  const name = prefix + exported.name;
  const show = async (type, flags = 0) =>
    (await checker.typeToString(type, undefined, FORMAT | flags)).replace(/import\(".*?"\)\./g, "");
  if (symbol.flags & SymbolFlags.Module) {
    const lines = [];
    for (const inner of byName(await checker.getExportsOfModule(symbol))) {
      lines.push(...await linesOf(checker, inner, `${name}.`));
    }
    return lines;
  }
  if (!(symbol.flags & SymbolFlags.Type)) {
    const type = await checker.getTypeOfSymbol(symbol);
    const calls = await checker.getSignaturesOfType(type, SignatureKind.Call);
    if (symbol.flags & SymbolFlags.Variable) return [`${name}: ${await show(type)}`];
    const lines = new Set();
    for (const call of calls) {
      lines.add(name + await checker.signatureToString(call, undefined, FORMAT));
    }
    // Some types of options have no exported name.
    for (const call of calls) {
      const options = (await call.getParameters()).find(({ name }) => name === "options");
      const type = options &&
        await checker.getNonNullableType(await checker.getTypeOfSymbol(options));
      const names = byName(type ? await checker.getPropertiesOfType(type) : []).map((one) =>
        one.name
      );
      if (names.length > 0) lines.add(`  options: ${names.join(" ")}`);
    }
    return [...lines];
  }
  const type = await checker.getDeclaredTypeOfSymbol(symbol);
  if (symbol.flags & SymbolFlags.TypeAlias) {
    return [`type ${name} = ${await show(type, TypeFormatFlags.InTypeAlias)}`];
  }
  const lines = [`type ${prefix}${await show(type)}`];
  for (const member of byName(await checker.getPropertiesOfType(type))) {
    if (/#|__@/.test(member.name) || await isProtected(member)) continue;
    const optional = member.flags & SymbolFlags.Optional ? "?" : "";
    const own = await checker.getNonMissingTypeOfSymbol(member);
    lines.push(`  ${member.name}${optional}: ${(await show(own)).replace(/ \| undefined$/, "")}`);
  }
  return lines;
}

/** For each entry point, its exports by name, each as lines of text. */
export async function describeExports() {
  const api = new API({ cwd: ROOT });
  try {
    const files = [...ENTRY_POINTS.values()].map((file) => join(ROOT, "src", file));
    const { options } = await api.parseConfigFile(
      join(ROOT, "scripts/package/tsconfig.types.json"),
    );
    const { checker } = (await api.createProgram(files, options)).getProject();
    const modules = await checker.getSymbolOfSourceFile(files);
    const found = new Map();
    for (const [i, surface] of [...ENTRY_POINTS.keys()].entries()) {
      const exports = new Map();
      for (const symbol of byName(await checker.getExportsOfModule(modules[i]))) {
        exports.set(symbol.name, await linesOf(checker, symbol));
      }
      found.set(surface, exports);
    }
    return found;
  } finally {
    await api.close();
  }
}
