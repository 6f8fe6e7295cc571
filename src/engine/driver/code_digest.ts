import { dirname, relative, resolve, sep } from "node:path";
import type { Plugin } from "esbuild";
import { digest } from "../../platform/digest.ts";
import { messageOf, ShardlineError } from "../../platform/errors.ts";
import { OWN_FOLDER } from "../../platform/runtime/own_copy.ts";
import { sourceDigest } from "../../platform/runtime/own_digest.ts";
import { displayPath } from "../../platform/text.ts";
import { readRange, statOfFile } from "../../storage/bytes.ts";
import type { InputStamps } from "../../storage/input_log.ts";
import { resolveImport } from "./resolve_import.ts";

/** A digest of a program's file and of every file that it imports. */
export interface CodeDigest {
  /**
   * Covers file contents and relative paths only, so moving the project does not change it. Absent
   * if the imports could not be followed.
   */
  digest?: string;
  problem?: string;
  /** The stamps of the files outside node_modules. */
  stamps: InputStamps;
}

/**
 * Treats modules that only the runtime can load as external. Their specifiers still affect the
 * digest, as part of the importing file's text.
 */
const resolver: Plugin = {
  name: "shardline",
  setup(build) {
    build.onResolve({ filter: /./ }, async (args) => {
      if (args.pluginData || args.kind === "entry-point") return undefined;
      const found = await resolveImport(build, args);
      return found.kind === "file" ? { path: found.path } : { external: true };
    });
    build.onLoad(
      { filter: /./ },
      ({ path }) => /\.[cm]?[jt]sx?$/.test(path) ? undefined : { contents: "", loader: "empty" },
    );
  },
};

const OWN_IMPORT = /^import [\w\s{},*$]+ from (["'])(?:node:[\w/]+|shardline(?:\/\w+)?)\1/gm;

/** Whether a file certainly imports only Shardline and the runtime, so esbuild need not start. */
async function hasNoUserImports(path: string): Promise<boolean> {
  const bytes = await readRange(path, 0, (await statOfFile(path)).size);
  const rest = new TextDecoder().decode(bytes).replace(OWN_IMPORT, "");
  return !/\b(?:import(?!\.meta\.url)|require)\b|\bfrom\s*["'/]/.test(rest);
}

/** Lists the files that `entry` imports, using esbuild's metafile. No user code is run. */
async function importedFiles(entry: string): Promise<string[]> {
  const { build } = await import("esbuild");
  const { metafile } = await build({
    entryPoints: [entry],
    absWorkingDir: dirname(entry),
    bundle: true,
    write: false,
    metafile: true,
    platform: "node",
    format: "esm",
    logLevel: "silent",
    plugins: [resolver],
  });
  return Object.keys(metafile.inputs).map((name) => name.replace(/ with \{.*\}$/, ""));
}

/** The digest of each file when this process first saw it imported. */
const imported = new Map<string, string>();

/** Follows a program's imports and digests every file that it reaches. */
export async function digestCode(entry: string): Promise<CodeDigest> {
  const folder = dirname(entry);
  let inputs: string[];
  try {
    inputs = await hasNoUserImports(entry) ? [entry] : await importedFiles(entry);
  } catch (error) {
    return { problem: messageOf(error), stamps: [] };
  }
  const parts: string[] = [];
  const stamps: InputStamps = [];
  for (const path of inputs.map((name) => resolve(folder, name)).sort()) {
    const { size, stamp } = await statOfFile(path);
    const contents = digest([await readRange(path, 0, size)]);
    if (path !== entry && (imported.get(path) ?? contents) !== contents) {
      throw new ShardlineError(
        `${displayPath(path)} has changed since this process imported it. Start the process again`,
      );
    }
    imported.set(path, contents);
    const packaged = path.split(`${sep}node_modules${sep}`);
    parts.push(`${packaged.length > 1 ? packaged.at(-1) : relative(folder, path)} ${contents}`);
    if (packaged.length === 1) stamps.push([path, stamp]);
  }
  return { digest: digest(parts.sort()), stamps };
}

/** A digest of Shardline's own code and WASM module, so that no job resumes across an upgrade. */
export function ownDigest(): Promise<string> {
  return Promise.try(sourceDigest, OWN_FOLDER);
}
