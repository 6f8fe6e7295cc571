import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { ROOT } from "../../scripts/fixtures.ts";
import { stepOf } from "../../src/engine/graph/collection.ts";
import { listOf } from "../../src/engine/graph/source.ts";
import { launcher, startProgram } from "./command.ts";
import { writeFiles } from "./scratch.ts";

/**
 * Reads each of `files` with a source under a runtime. The outcome by name is the elements, with
 * bytes as Latin-1 and bigints as strings, or else the message of the `ShardlineError`.
 */
export async function outcomes(runtime, folder, source, files, options = {}) {
  const script = `
    import { Buffer } from "node:buffer";
    import { ${source}, ShardlineError } from "${pathToFileURL(join(ROOT, "src/mod.ts"))}";
    const found = {};
    for (const name of ${JSON.stringify(Object.keys(files))}) {
      found[name] = await ${source}(name, ${JSON.stringify(options)}).collect().catch((error) => {
        if (error instanceof ShardlineError) return error.message;
        throw error;
      });
    }
    console.log(JSON.stringify(found, (_, value) =>
      value instanceof Uint8Array ? Buffer.from(value).toString("latin1")
        : typeof value === "bigint" ? value + "n" : value));`;
  writeFiles(folder, { ...files, "script.ts": script });
  const { status, stdout, stderr } = await startProgram(launcher(runtime, "script.ts"), folder)
    .done;
  if (status !== 0) throw new Error(stderr);
  return JSON.parse(stdout);
}

/** Every proper prefix of `bytes`, as files whose names end in `extension`. */
export function truncations(bytes, extension, from = 0) {
  const files = {};
  for (let length = from; length < bytes.length; length++) {
    files[`${length}.${extension}`] = bytes.subarray(0, length);
  }
  return files;
}

/** The names whose outcome is not a refusal that names the file. */
export function notRefused(found) {
  return Object.keys(found).filter((name) =>
    typeof found[name] !== "string" || !found[name].includes(name)
  );
}

/** Runs a source's tasks as a build that skips bad elements would, and keeps all that they say. */
export async function readSkipping(collection) {
  const { source } = stepOf(collection).work;
  const items = listOf(await Array.fromAsync(source.items()));
  const findings = [];
  for (const part of await source.scanner?.parts(items) ?? []) {
    findings.push(await source.scanner.scan(part, items));
  }
  const pieces = JSON.parse(JSON.stringify(await source.cut(items, findings, 1)));
  const [elements, rejected, notes] = [[], [], new Set()];
  const context = {
    items,
    progress() {},
    note: (message) => notes.add(message),
    reject: (error) => Promise.resolve(void rejected.push(error.message)),
  };
  for (const piece of pieces) await source.read(piece, context, (one) => void elements.push(one));
  return { elements, rejected, notes: [...notes], pieces: pieces.length };
}
