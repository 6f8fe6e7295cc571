// Turns a program's files into one module that every runtime runs.

import { dirname, resolve } from "node:path";
import { originalPositionFor, TraceMap } from "@jridgewell/trace-mapping";
import type { BuildFailure, Message } from "esbuild";
import { isOurs } from "../../../src/platform/runtime/stack.ts";
import { realLocation } from "../../../src/storage/local/paths.ts";
import {
  Diagnostics,
  IF_IT_FAILS,
  packageOf,
  type SourcePosition,
  thePackage,
} from "./diagnostics.ts";
import { type BundleManifest, CODE_FILE } from "./format.ts";
import { importsPlugin } from "./imports.ts";
import { MARKERS, replaceMarkers } from "./markers.ts";
import { nameCheaply } from "./names.ts";
import { removePlaceholders, sourcesPlugin } from "./sources.ts";

/** The first line. CommonJS packages need a `require` for what is built in or installed. */
const PRELUDE = `import { createRequire as $shardline_create } from "node:module"; ` +
  "const require = $shardline_create(import.meta.url), $shardline_require = require; ";

/** The ids of esbuild's warnings about imports with computed names. */
const COMPUTED = ["unsupported-dynamic-import", "unsupported-require-call"];

export interface Compiled extends Pick<BundleManifest, "modules" | "sources"> {
  code: string;
  /** A source map without any text. It names each source by its index. */
  map: string;
  warnings: string[];
}

/** `installed` names the packages to leave out. */
export async function compile(entry: string, installed: ReadonlySet<string>): Promise<Compiled> {
  const { build } = await import("esbuild");
  const folder = realLocation(dirname(entry));
  const diagnostics = new Diagnostics();
  const modules = new Set<string>();
  const placeOf = ({ location }: Message): SourcePosition => ({
    path: location ? resolve(folder, location.file) : entry,
    line: location?.line ?? 1,
  });
  const { outputFiles, warnings } = await build({
    entryPoints: [entry],
    absWorkingDir: folder,
    outfile: CODE_FILE,
    bundle: true,
    write: false,
    platform: "node",
    format: "esm",
    supported: { decorators: false, using: false, hashbang: false },
    keepNames: true,
    legalComments: "none",
    sourcemap: "external",
    sourcesContent: false,
    banner: { js: PRELUDE },
    define: MARKERS,
    logLevel: "silent",
    logOverride: Object.fromEntries(COMPUTED.map((id) => [id, "warning"])),
    plugins: [importsPlugin({ installed, diagnostics, modules }), sourcesPlugin],
  }).catch((failure: BuildFailure) => {
    for (const error of failure.errors ?? []) diagnostics.refuse(placeOf(error), error.text);
    diagnostics.throwOrGetWarnings(entry);
    throw failure;
  });
  for (const warning of warnings) {
    const place = placeOf(warning);
    if (warning.pluginName) diagnostics.warn(place, warning.text);
    else if (COMPUTED.includes(warning.id)) diagnostics.warn(place, describeComputed(place));
  }

  const [mapFile, codeFile] = outputFiles;
  const { sources: names, mappings } = JSON.parse(mapFile!.text) as {
    sources: string[];
    mappings: string;
  };
  const paths = names.map((name) =>
    /^\w{2,}:/.test(name) ? undefined : resolve(folder, decodeURIComponent(name))
  );
  const map = JSON.stringify({ version: 3, sources: Object.keys(names), names: [], mappings });
  const traced = new TraceMap(map);
  const { code, declarations } = replaceMarkers(codeFile!.text, (line, column) => {
    const found = originalPositionFor(traced, { line, column });
    const path = found.source === null ? undefined : paths[Number(found.source)];
    return path ? { path, line: found.line! } : undefined;
  }, diagnostics);
  return {
    code: nameCheaply(removePlaceholders(code)).replace(PRELUDE, () => PRELUDE + declarations),
    map,
    modules: [...modules].sort(),
    sources: paths.map((path) => path && !isOurs(path) ? path : null),
    warnings: diagnostics.throwOrGetWarnings(entry),
  };
}

function describeComputed({ path }: SourcePosition): string {
  const home = packageOf(path);
  const problem = "computes the name of an import, which cannot be bundled";
  return home
    ? `${thePackage(home)} ${problem}. ${IF_IT_FAILS}`
    : `this line ${problem}. Write the name out as a string`;
}
