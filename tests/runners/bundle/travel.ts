// A driver and a worker, each in a process of its own.

import { rmSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { ROOT } from "../../../scripts/fixtures.ts";
import { TAR_END, tarEntry } from "../../support/archives.ts";
import { launcher, startProgram } from "../../support/command.ts";

const SIDE = join(ROOT, "tests/runners/bundle/side.ts");

/** As npm pack makes one. */
export function tarball(json, files = {}) {
  const all = { "package.json": JSON.stringify({ version: "1.0.0", ...json }), ...files };
  const entries = Object.entries(all).map(([name, text]) => {
    const entry = tarEntry(`package/${name}`, text);
    // Deno wants a mode, an owner and a time. The checksum has to follow.
    for (const at of [100, 108, 116, 136]) entry.write("0000644", at);
    const sum = entry.fill(" ", 148, 156).subarray(0, 512).reduce((sum, byte) => sum + byte);
    entry.write(`${sum.toString(8).padStart(6, "0")}\0`, 148);
    return entry;
  });
  return gzipSync(Buffer.concat([...entries, TAR_END]));
}

/** `words` start side.ts, which says what `request` may hold. */
export function startSide(words, cwd, request, env) {
  return startProgram([...words, SIDE, JSON.stringify(request)], cwd, env);
}

export const wordsOf = (runtime) => launcher(runtime).slice(0, -1);

export async function side(words, cwd, request, env) {
  const { status, stdout, stderr } = await startSide(words, cwd, request, env).done;
  if (status !== 0) throw new Error(`${request.act} gave ${status}:\n${stderr}`);
  return JSON.parse(stdout);
}

/**
 * Packs `source`/main.ts, deletes the folder, and runs the bundle in `away` under each of `to`.
 * Gives what the default export returned on the driver and on each worker.
 */
export async function travel(source, away, { from, to, packages, env, runScripts = true }) {
  const [entry, blob] = [join(source, "main.ts"), join(away, "blob")];
  const packed = await side(wordsOf(from), source, { act: "pack", entry, blob, ...packages });
  rmSync(source, { recursive: true });
  const there = [];
  for (const runtime of to) {
    const request = { act: "unpack", blob, cacheDir: join(away, runtime), runScripts };
    const { folder } = await side(wordsOf(runtime), away, request, env);
    there.push(await side(confined(runtime, folder), away, { act: "run", folder, entry, source }));
  }
  return { ...packed, there };
}

/** Under Deno, with no import map, and leave to read only the checkout and the folder. */
function confined(runtime, folder) {
  const words = wordsOf(runtime);
  if (runtime !== "deno") return words;
  const rights = [`--allow-read=${ROOT},${folder}`, "--allow-env", "--no-prompt"];
  return [words[0], "run", "--no-config", "--node-modules-dir=manual", ...rights];
}
