// Removes from a bundled workflow the calls that create components, except those for one target.

import type { AnyNode, CallExpression, Program } from "acorn";

/** The prefix of the specifiers by which the bundle imports Shardline's files. */
export const OWN_PREFIX = "shardline:";

/** The component whose code is kept. */
export interface CallTarget {
  kind: string;
  name: string;
  /** Shardline's own kinds. */
  ownKinds: readonly string[];
}

/** A call that makes a component, with any `named` and `withOptions` after it. */
interface ComponentCall {
  kind: string;
  /** Absent if the component is referred to by a variable. */
  call?: CallExpression;
  /** The arguments of `named`. */
  names: AnyNode[];
}

const EFFECTS = /^(Call|New|Await|Yield|Assignment|Update|TaggedTemplate|Import|Unary)Expression$/;
/** Built-in globals that have no side effects. */
const PURE_GLOBALS =
  /^(Number|String|Boolean|BigInt|parseInt|parseFloat|URL|Date|RegExp|Map|Set|(Math|Number|JSON)\.\w+|Deno\.env\.get|import\.meta\.resolve)$/;
const PURE_MODULES = /^node:(path|url|os)$/;
const HOLDERS = /^(ObjectExpression|ArrayExpression|Property|SpreadElement)$/;

function childrenOf(node: AnyNode): AnyNode[] {
  const children = Object.values(node).flat().filter((part) => typeof part?.type === "string");
  // The key and the value of `{ a }` are one piece of text, and so are the names of `import { a }`.
  return (children as AnyNode[]).sort((a, b) => a.start - b.start || b.end - a.end)
    .filter((child, i, all) => i === 0 || child.start >= all[i - 1]!.end);
}

const isFunction = ({ type }: AnyNode): boolean => type.includes("Function");

/** As in "Math.min". */
function dottedName(node: AnyNode): string | undefined {
  if (node.type === "Identifier") return node.name;
  if (node.type === "MetaProperty") return "import.meta";
  const owner = node.type === "MemberExpression" && !node.computed && dottedName(node.object);
  return owner ? `${owner}.${dottedName(node.property)}` : undefined;
}

function textIn(node: AnyNode | undefined): string | undefined {
  return node?.type === "Literal" && typeof node.value === "string" ? node.value : undefined;
}

/** The `name` in `defineComponent({ name: "trainModel", … })`. */
function nameInDefinition([definition]: AnyNode[]): string | undefined {
  if (definition?.type !== "ObjectExpression") return undefined;
  const last = definition.properties.findLast((part) =>
    part.type === "SpreadElement" || part.computed ||
    (part.key.type === "Identifier" ? part.key.name : textIn(part.key)) === "name"
  );
  return last?.type === "Property" && !last.computed ? textIn(last.value) : undefined;
}

/** Resolves the bundle's top-level names. esbuild renames inner names so that none shadows them. */
class Names {
  /** Imports of Shardline, each with its exported name, which is "*" for a whole module. */
  readonly #own = new Map<string, string>();
  /** All other names, each with whether it is imported from a module without side effects. */
  readonly #declared = new Map<string, boolean>();
  readonly #factories = new Map<string, string>();
  readonly #components = new Map<string, string>();
  readonly #ownKinds: readonly string[];

  constructor({ body }: Program, ownKinds: readonly string[]) {
    this.#ownKinds = ownKinds;
    for (const node of body) {
      const isPure = node.type === "ImportDeclaration" && PURE_MODULES.test(textIn(node.source)!);
      const ids = node.type === "ImportDeclaration"
        ? node.specifiers.map(({ local }) => local)
        : node.type === "VariableDeclaration"
        ? node.declarations.map(({ id }) => id)
        : ["id" in node ? node.id : undefined];
      for (const id of ids) if (id?.type === "Identifier") this.#declared.set(id.name, isPure);
    }
    for (const node of body) {
      if (node.type !== "ImportDeclaration" || !textIn(node.source)!.startsWith(OWN_PREFIX)) {
        continue;
      }
      for (const part of node.specifiers) {
        const isNamed = part.type === "ImportSpecifier" && part.imported.type === "Identifier";
        this.#own.set(part.local.name, isNamed ? (part.imported as { name: string }).name : "*");
      }
    }
    for (const node of body) {
      for (const { id, init } of node.type === "VariableDeclaration" ? node.declarations : []) {
        if (id.type !== "Identifier" || init?.type !== "CallExpression") continue;
        const defines = this.exportOf(init.callee) === "defineComponent";
        const kind = defines ? nameInDefinition(init.arguments) : this.componentCallOf(init)?.kind;
        if (kind) (defines ? this.#factories : this.#components).set(id.name, kind);
      }
    }
  }

  /** As in "transform" or "features.text", if an expression is one of Shardline's exports. */
  exportOf(node: AnyNode): string | undefined {
    if (node.type === "Identifier") return this.#own.get(node.name);
    if (node.type !== "MemberExpression" || node.computed) return undefined;
    const [owner, { name }] = [this.exportOf(node.object), node.property as { name: string }];
    return owner && (owner === "*" ? name : `${owner}.${name}`);
  }

  /** Whether evaluating an expression may have a side effect. */
  hasEffect(node: AnyNode): boolean {
    if (isFunction(node)) return false;
    const name = "callee" in node ? dottedName(node.callee) ?? "" : "";
    const isHarmless = node.type === "UnaryExpression"
      ? node.operator !== "delete"
      // A function argument may be called, as JSON.parse calls its reviver.
      : "callee" in node && !node.arguments.some(isFunction) &&
        (this.#declared.get(name.split(".")[0]!) ?? PURE_GLOBALS.test(name));
    return (EFFECTS.test(node.type) && !isHarmless) ||
      childrenOf(node).some((child) => this.hasEffect(child));
  }

  componentCallOf(node: AnyNode): ComponentCall | undefined {
    if (node.type !== "CallExpression") return undefined;
    const { callee } = node;
    const exported = this.exportOf(callee) ?? "";
    if (this.#ownKinds.includes(exported)) return { kind: exported, call: node, names: [] };
    if (exported === "defineWorkflow") return { kind: "", call: node, names: [] };
    if (callee.type === "Identifier") {
      const kind = this.#factories.get(callee.name);
      return kind ? { kind, call: node, names: [] } : undefined;
    }
    if (callee.type !== "MemberExpression" || callee.computed) return undefined;
    const { object } = callee;
    const { name: method } = callee.property as { name: string };
    if (method !== "named" && method !== "withOptions") return undefined;
    const kind = object.type === "Identifier" && this.#components.get(object.name);
    const inner = kind ? { kind, names: [] } : this.componentCallOf(object);
    return inner && method === "named" ? { ...inner, names: node.arguments } : inner;
  }
}

/** `text` is the bundle, and `program` its syntax tree. */
export function withoutOthers(program: Program, text: string, target: CallTarget): string {
  const names = new Names(program, target.ownKinds);

  function isTarget({ kind, names: [name] }: ComponentCall): boolean {
    return kind === target.kind && (textIn(name) ?? target.name) === target.name;
  }

  function copy(node: AnyNode, inFunction: boolean): string {
    let [at, written] = [node.start, ""];
    for (const child of childrenOf(node)) {
      written += text.slice(at, child.start) + rewrite(child, inFunction || isFunction(node));
      at = child.end;
    }
    return written + text.slice(at, node.end);
  }

  /**
   * The parts of another component's parameters that must be kept, because they may create the
   * target.
   */
  function remains(node: AnyNode, inFunction: boolean): string[] {
    if (!names.hasEffect(node)) return [];
    const componentCall = names.componentCallOf(node);
    const isOwnCall = node.type === "CallExpression" && names.exportOf(node.callee);
    const parts = componentCall
      ? !isTarget(componentCall) && (componentCall.call?.arguments ?? [])
      : isOwnCall
      ? node.arguments
      : HOLDERS.test(node.type) && childrenOf(node);
    return parts ? parts.flatMap((part) => remains(part, inFunction)) : [rewrite(node, inFunction)];
  }

  function rewrite(node: AnyNode, inFunction: boolean): string {
    // Drop the file's exports, which no component depends on.
    if (node.type === "ExportNamedDeclaration" && !node.declaration) return "";
    if (node.type === "VariableDeclarator" && !inFunction && node.init && !names.hasEffect(node)) {
      // Mark the initialiser as pure. esbuild would keep an unused variable that reads a property.
      const value = `/* @__PURE__ */ $shardline_value(() => (${rewrite(node.init, true)}))`;
      return `${text.slice(node.id.start, node.id.end)} = ${value}`;
    }
    if (node.type !== "CallExpression") return copy(node, inFunction);
    const componentCall = names.componentCallOf(node);
    if (componentCall?.call && isTarget(componentCall)) return copy(componentCall.call, inFunction);
    if (componentCall) {
      return `[${componentCall.call ? remains(node, inFunction).map((part) => `(${part})`) : ""}]`;
    }
    const isPure = !inFunction && names.exportOf(node.callee);
    return `${isPure ? "/* @__PURE__ */ " : ""}${copy(node, inFunction)}`;
  }

  return rewrite(program, false);
}
