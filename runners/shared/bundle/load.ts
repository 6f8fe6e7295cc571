import { readFileSync, realpathSync } from "node:fs";
import { basename, join } from "node:path";
import { originalPositionFor, TraceMap } from "@jridgewell/trace-mapping";
import { substituteModule } from "../../../src/engine/driver/user_code.ts";
import { traceFrames, type Tracer } from "../../../src/platform/runtime/stack.ts";
import { setFilesReadAtOnce } from "../../../src/storage/local/paths.ts";
import { type BundleManifest, CODE_FILE, MANIFEST_FILE, MAP_FILE } from "./format.ts";
import { fillTable } from "./own_modules.ts";

/**
 * Makes this process load a program's code from a folder that `unpackCode` returned. The code does
 * not run until it is imported.
 */
export async function useBundledCode(folder: string): Promise<void> {
  // Bypass the stores, which may already point at the driver's disk.
  const read = (name: string) => readFileSync(join(folder, name));
  const manifest: BundleManifest = JSON.parse(read(MANIFEST_FILE).toString());
  await fillTable(manifest.modules);
  setFilesReadAtOnce(new Map(manifest.readAtOnce.map(({ path, file }) => [path, read(file)])));
  const code = realpathSync(join(folder, CODE_FILE));
  traceFrames(code, tracerOf(read(MAP_FILE).toString(), manifest));
  substituteModule(manifest.entry, code);
}

function tracerOf(mapText: string, { sources }: BundleManifest): Tracer {
  let map: TraceMap | undefined;
  return ({ caller, line, column }) => {
    const found = originalPositionFor(map ??= new TraceMap(mapText), { line, column: column - 1 });
    if (found.source === null) return undefined;
    const path = sources[Number(found.source)];
    if (!path) return "ours";
    // esbuild wraps a lazily imported module in a function that is named after its file.
    const outermost = caller?.endsWith(basename(path));
    const place = { path, line: found.line, column: found.column + 1 };
    return { ...place, caller: outermost ? undefined : caller, outermost };
  };
}
