// Expressions that depend on the file or the machine that they are in. The bundler swaps each for a
// marker, so that comments, strings, shadowed names and dead code cannot be mistaken for one.

import { existsSync, readFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { quote } from "../../../src/platform/text.ts";
import {
  type Diagnostics,
  IF_IT_FAILS,
  INSTALL_IT,
  packageOf,
  type SourcePosition,
  thePackage,
  USE_HANDLES,
} from "./diagnostics.ts";

const DENO_FILES =
  "copyFile create lstat mkdir open readDir readFile readTextFile realPath remove " +
  "rename stat writeFile writeTextFile";
const FILE_APIS = [
  ...DENO_FILES.split(" ").flatMap((name) => [`Deno.${name}`, `Deno.${name}Sync`]),
  "Deno.Command",
  "require.resolve",
  ..."$ file Glob mmap spawn spawnSync write".split(" ").map((name) => `Bun.${name}`),
];
const OF_THE_FILE = new Map([
  ["import.meta", ""],
  ["__dirname", ".dirname"],
  ["__filename", ".filename"],
]);
const EXPRESSIONS = [...OF_THE_FILE.keys(), ...FILE_APIS];
const MARKER = /\$shardline_marker_(\d{8})/g;

/**
 * For esbuild's `define`. A marker is longer than its replacement, which is padded, so that no
 * column moves.
 */
export const MARKERS = Object.fromEntries(
  EXPRESSIONS.map((text, i) => [text, `$shardline_marker_${String(i).padStart(8, "0")}`]),
);

/**
 * Replaces the markers in `code`. Also returns a line that declares each file's `import.meta`, with
 * the values that it has on the driver.
 */
export function replaceMarkers(
  code: string,
  placeOf: (line: number, column: number) => SourcePosition | undefined,
  diagnostics: Diagnostics,
): { code: string; declarations: string } {
  const metas = new Map<string, string>();
  const lines = code.split("\n").map((text, i) =>
    text.replace(MARKER, (marker, number: string, column: number) => {
      const expression = EXPRESSIONS[Number(number)];
      const place = placeOf(i + 1, column);
      if (!expression || !place) return marker;
      const member = OF_THE_FILE.get(expression);
      if (member === undefined) {
        if (!packageOf(place.path)) {
          diagnostics.warn(place, `${expression} works on the worker's own files. ${USE_HANDLES}`);
        } else if (expression === "require.resolve" && text.includes(`${marker}(".`)) {
          checkOwnPath(place, expression, text, diagnostics);
        }
        return expression.padEnd(marker.length);
      }
      const [used = ""] = /^\.(url|dirname|filename|dir|path|resolve)\b/
        .exec(text.slice(column + marker.length)) ?? [];
      if (member || used) {
        checkOwnPath(place, member ? expression : expression + used, text, diagnostics);
      }
      if (!metas.has(place.path)) metas.set(place.path, `$shardline_${metas.size}`);
      return (metas.get(place.path) + member).padEnd(marker.length);
    })
  );
  const declarations = [...metas].map(([path, name]) => `const ${name} = ${metaOf(path)};`);
  return { code: lines.join("\n"), declarations: declarations.join(" ") };
}

function metaOf(path: string): string {
  const [url, dir] = [pathToFileURL(path).href, dirname(path)];
  const values = {
    url,
    dirname: dir,
    filename: path,
    dir,
    path,
    file: basename(path),
    main: false,
  };
  const resolve = `(name) => /^[./]/.test(name) ? new URL(name, ${JSON.stringify(url)}).href` +
    " : import.meta.resolve(name)";
  return `{ ...${JSON.stringify(values)}, env: import.meta.env, require, resolve: ${resolve} }`;
}

/**
 * Checks a package that uses its own path. It is an error only if the package evidently reads one
 * of its files, since it may just want a name for its messages.
 */
function checkOwnPath(
  place: SourcePosition,
  expression: string,
  line: string,
  diagnostics: Diagnostics,
): void {
  const home = packageOf(place.path);
  if (!home) return;
  const source = readFileSync(place.path, "utf8");
  // Unless it starts a thread or looks for its folder, a file uses its name only for stack traces.
  if (expression === "__filename" && !/worker_threads|child_process|dirname\(/.test(source)) return;
  const texts = [...line.matchAll(/"([^"]+)"|`\$\{[^}]*\}([^`$]+)`/g)].map(([, a, b]) => a ?? b!);
  const folder = dirname(place.path);
  const needed = texts.map((_, i) => join(...texts.slice(0, texts.length - i))).concat(texts)
    .find((name) => /\w/.test(name) && existsSync(join(folder, name)));
  if (needed && /["'](node:)?fs(\/promises)?["']|\.wasm\b/.test(source)) {
    diagnostics.refuse(
      place,
      `${thePackage(home)} needs its own file ${
        quote(needed)
      }, which cannot be bundled. ${INSTALL_IT}`,
    );
  } else {
    diagnostics.warn(
      place,
      `${thePackage(home)} uses ${expression}, but workers do not have its folder. ` +
        IF_IT_FAILS,
    );
  }
}
