// What a component's parameters contain: other components, plain data, and code.

import { isTypedArray, toJson } from "../../data/json.ts";
import { checkDepth, isPlainObject } from "../../data/plain.ts";
import { Feature } from "../../features/feature.ts";
import { digest } from "../../platform/digest.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { quote } from "../../platform/text.ts";
import { percentDecoded } from "../../platform/urls.ts";
import { FileHandle } from "../../storage/file_handle.ts";
import type { Artifact } from "./artifact.ts";
import { Component, internalsOf } from "./component.ts";

export interface ParamSummary {
  /** The input components, without duplicates, in order of appearance. */
  inputs: Component[];
  /** A digest of the data, with placeholders for components and for values that are not data. */
  digest: string;
  /**
   * Whether some parameters are not plain data, so that changes show only in the code that made
   * them.
   */
  containCode: boolean;
  /** The strings, paths and URLs among the parameters. */
  texts: string[];
}

const summaries = new WeakMap<Component, ParamSummary>();

/**
 * Summarises the parameters as they were before any component ran. The result is cached, because a
 * component may mutate an object that it shares with another.
 */
export function paramSummaryOf(component: Component): ParamSummary {
  if (!summaries.has(component)) summaries.set(component, summariseParams(component));
  return summaries.get(component)!;
}

export function summariseParams(component: Component): ParamSummary {
  const inputs = new Set<Component>();
  const texts: string[] = [];
  let containCode = false;
  function describe(value: unknown, depth: number): unknown {
    checkDepth(depth);
    const parts = (all: Iterable<unknown>): unknown[] =>
      Array.from(all, (part) => describe(part, depth + 1));
    if (value instanceof Component) return ["input", [...inputs.add(value)].indexOf(value)];
    if (Array.isArray(value)) return ["array", parts(value)];
    if (isPlainObject(value)) {
      return ["object", parts(Object.entries(value).filter(([, part]) => part !== undefined))];
    }
    if (typeof value === "string") texts.push(value);
    if (value instanceof FileHandle || value instanceof URL) {
      const text = value instanceof URL ? value.href : value.location;
      texts.push(text.startsWith("file:///") ? percentDecoded(text.slice(7)) : text);
      return [value instanceof URL ? "URL" : "file", text];
    }
    if (value instanceof Date) return ["Date", value.getTime()];
    if (isTypedArray(value)) return [value.constructor.name, value];
    if (Object(value) !== value && typeof value !== "symbol") return [typeof value, value];
    containCode = true;
    if (value instanceof Map || value instanceof Set) return [value.constructor.name, parts(value)];
    if (value instanceof RegExp) return ["RegExp", String(value)];
    if (value instanceof Feature) return ["feature", value.spec];
    // Include only an instance's primitive fields. The rest may be large or circular.
    return [
      "code",
      parts(Object.entries(Object(value)).filter(([, part]) => Object(part) !== part)),
    ];
  }
  try {
    // Sort only the top level. Nested order may be significant, as the order of splits is.
    const entries = Object.entries(internalsOf(component).params).sort(([a], [b]) =>
      a < b ? -1 : 1
    );
    const description = toJson(describe(Object.fromEntries(entries), 0));
    return { inputs: [...inputs], digest: digest([description]), containCode, texts };
  } catch (error) {
    if (!(error instanceof ShardlineError)) throw error;
    throw new ShardlineError(
      `Invalid parameter of ${quote(component.name)}: ${error.message}`,
    );
  }
}

/** Replaces components with their artifacts. A value that contains no component is not copied. */
export function resolveParams<T>(value: T, artifactOf: (input: Component) => Artifact): T {
  if (value instanceof Component) return artifactOf(value) as T;
  if (value instanceof Map || value instanceof Set) {
    const given = [...value];
    const resolved = resolveParams(given, artifactOf);
    if (resolved === given) return value;
    return (value instanceof Map ? new Map(resolved) : new Set(resolved)) as T;
  }
  if (!Array.isArray(value) && !isPlainObject(value)) return value;
  const entries = Object.entries(value);
  const resolved = entries.map(([name, part]) => [name, resolveParams(part, artifactOf)] as const);
  if (resolved.every(([, part], i) => Object.is(part, entries[i]![1]))) return value;
  return (Array.isArray(value)
    ? resolved.map(([, part]) => part)
    : Object.fromEntries(resolved)) as T;
}
