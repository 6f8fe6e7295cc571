// Decides for each import whether it is bundled, left to the worker, or rejected.

import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import type { BuildFailure, OnResolveArgs, OnResolveResult, Plugin, PluginBuild } from "esbuild";
import { resolveImport, withoutNpm } from "../../../src/engine/driver/resolve_import.ts";
import { quote } from "../../../src/platform/text.ts";
import { type Diagnostics, INSTALL_IT, packageOf, thePackage, USE_HANDLES } from "./diagnostics.ts";
import { ownModuleText } from "./own_modules.ts";

/** The esbuild namespaces of the virtual modules that this plugin generates. */
const [OWN, ABSENT, BUILTIN] = ["shardline", "absent", "builtin"];

/** Replacement source for imports of these built-in modules. */
const ADAPTED: Record<string, string> = {
  // A `require` created for one of the driver's paths would not find the installed packages.
  "node:module": `export * from "node:module";
    export { default } from "node:module";
    export function createRequire() { return $shardline_require; }`,
  // On a worker, `process.cwd` returns the driver's folder, but Bun's `path` does not call it.
  "node:path": `import path from "node:path";
    export * from "node:path";
    export const resolve = (...parts) => path.resolve(globalThis.process.cwd(), ...parts);
    export const relative = (from, to) => path.relative(resolve(from), resolve(to));
    export default { ...path, resolve, relative };`,
};

const ADDON_LOADERS = /^(bindings|node-gyp-build.*|prebuild-install|(@mapbox\/)?node-pre-gyp)$/;
const FOR_ONE_PLATFORM = /(linux|darwin|win32|windows)-(x64|arm64)/;

export interface ImportContext {
  /** The names of the packages that workers install. */
  installed: ReadonlySet<string>;
  diagnostics: Diagnostics;
  /** Collects the names of Shardline's files that are imported. */
  modules: Set<string>;
}

export function importsPlugin(context: ImportContext): Plugin {
  return {
    name: "imports",
    setup(build) {
      build.onResolve(
        { filter: /./, namespace: "file" },
        (args) =>
          args.pluginData || args.kind === "entry-point" || args.path.startsWith("data:")
            ? undefined
            : placeImport(build, args, context),
      );
      build.onResolve({ filter: /./, namespace: BUILTIN }, () => ({ external: true }));
      build.onLoad({ filter: /./, namespace: OWN }, async ({ path }) => {
        context.modules.add(path);
        return { contents: await ownModuleText(path) };
      });
      build.onLoad(
        { filter: /./, namespace: BUILTIN },
        ({ path }) => ({ contents: ADAPTED[path] }),
      );
      build.onLoad({ filter: /./, namespace: ABSENT }, ({ path, pluginData: code }) => ({
        contents: `module.exports = {}; throw Object.assign(
          new Error(${JSON.stringify(`Cannot find module '${path}'`)}), { code: "${code}" });`,
      }));
    },
  };
}

async function placeImport(
  build: PluginBuild,
  args: OnResolveArgs,
  { installed, diagnostics }: ImportContext,
): Promise<OnResolveResult | undefined> {
  const { importer, kind } = args;
  const bare = withoutNpm(args.path);
  const isInstalled = installed.has(/^(@[^/]+\/)?[^/]*/.exec(bare)![0]);
  const refuse = async (text: string): Promise<OnResolveResult> => {
    for (const line of await linesThatNeed(build, args)) {
      diagnostics.refuse({ path: importer, line }, text);
    }
    // Make an optional import fail like a missing package, so that no runtime tries to fetch it.
    const code = kind === "dynamic-import" ? "ERR_MODULE_NOT_FOUND" : "MODULE_NOT_FOUND";
    return { path: args.path, namespace: ABSENT, pluginData: code, suffix: `?${code}` };
  };
  const found = await resolveImport(build, args);
  if (found.kind === "own") return { path: found.name, namespace: OWN };
  if (found.kind === "builtin") {
    const text = warningFor(found.specifier, importer);
    const warnings = text ? [{ text }] : [];
    return Object.hasOwn(ADAPTED, found.specifier) && kind === "import-statement"
      ? { path: found.specifier, namespace: BUILTIN, warnings }
      : { path: found.specifier, external: true, warnings };
  }
  if (isInstalled) return { path: bare, external: true };
  if (found.kind === "file") {
    const home = packageOf(found.path);
    const entersPackage = home && home.folder !== packageOf(importer)?.folder;
    if (found.path.endsWith(".node") || entersPackage && await isNative(home.folder)) {
      return refuse(
        home
          ? `${thePackage(home)} has native code, which cannot be bundled. ${INSTALL_IT}`
          : `${
            quote(args.path)
          } is a native addon, which cannot be bundled. Put it in a package, ` +
            "and give that through --setup_file or --extra_package",
      );
    }
    return found.usual ? undefined : { path: found.path };
  }
  return refuse(
    found.kind === "remote"
      ? `${quote(found.specifier)} is not on this disk, so it cannot be bundled. ` +
        "Install it as an npm package, or save a copy and import that"
      : `cannot find ${quote(args.path)}. ` +
        (/^(\.|\/|file:)/.test(bare) ? "Check the path" : "Install it, or list it in --setup_file"),
  );
}

function warningFor(builtin: string, importer: string): string | undefined {
  if (packageOf(importer)) return undefined;
  if (builtin.startsWith("bun")) return `${quote(builtin)} exists only on workers that run Bun`;
  if (/^node:fs(\/|$)/.test(builtin)) return `node:fs sees the worker's own files. ${USE_HANDLES}`;
  if (builtin === "node:module") {
    return "what createRequire loads is not bundled. Use import, or list the package in --setup_file";
  }
  if (builtin === "node:child_process") {
    return `node:child_process starts programs on the worker, which must have them. ${USE_HANDLES}`;
  }
}

/**
 * Detects a native package from its package.json. Such packages compute the path of their binary at
 * run time, so no import reveals it.
 */
async function isNative(folder: string): Promise<boolean> {
  const { dependencies, optionalDependencies, napi } = await readFile(
    join(folder, "package.json"),
    "utf8",
  ).then(JSON.parse).catch(() => ({}));
  return Boolean(napi) || existsSync(join(folder, "binding.gyp")) ||
    Object.keys(dependencies ?? {}).some((name) => ADDON_LOADERS.test(name)) ||
    Object.keys(optionalDependencies ?? {}).some((name) => FOR_ONE_PLATFORM.test(name));
}

/**
 * The lines at which a file imports something outside any `try`. esbuild does not tell plugins
 * that, but it tolerates a missing import only inside a `try`, so this bundles the file with the
 * import made missing and collects the errors.
 */
async function linesThatNeed(
  { esbuild }: PluginBuild,
  { importer, path, kind }: OnResolveArgs,
): Promise<number[]> {
  const missing = "node_modules/-/missing";
  const source = await readFile(importer, "utf8");
  const contents = [...`"'\``].reduce(
    (text, mark) => text.replaceAll(mark + path + mark, `"${missing}"`),
    source,
  );
  // The specifier is written with escapes.
  if (contents === source) return [1];
  const errors = await esbuild.build({
    stdin: { contents, sourcefile: importer, resolveDir: dirname(importer), loader: "default" },
    bundle: true,
    write: false,
    format: "esm",
    logLevel: "silent",
    plugins: [{
      name: "probe",
      setup: (probe) =>
        probe.onResolve(
          { filter: /./ },
          (args) => args.path === missing && args.kind === kind ? undefined : { external: true },
        ),
    }],
  }).then(() => [], ({ errors }: BuildFailure) => errors);
  return errors.filter(({ text }) => text.includes(missing)).map(({ location }) => location!.line);
}
