// Puts a bundle's packages beside its code.

import { existsSync } from "node:fs";
import { mkdir, readFile, rename, rm, stat, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { quote, quoteAll } from "../../../src/platform/text.ts";
import type { BundleManifest, Tarball } from "./format.ts";
import { Installer } from "./installer.ts";
import { ownModuleText, PUBLIC_MODULES } from "./own_modules.ts";
import { filesOfTarball } from "./packages.ts";

export interface InstallOptions {
  /** Whether packages may run their install scripts. */
  runScripts: boolean;
  log: (line: string) => void;
  signal?: AbortSignal;
}

export async function installPackages(
  folder: string,
  { dependencies, tarballs }: BundleManifest,
  options: InstallOptions,
): Promise<void> {
  const installer = new Installer(options.runScripts, options.signal);
  const names = [...Object.keys(dependencies), ...tarballs.map(({ name }) => name)];
  if (names.length > 0) options.log(`Installing ${quoteAll(names)}`);
  await installer.install(folder, { dependencies });
  if (names.length === 0) return;
  await linkShardline(join(folder, "node_modules", "shardline"));
  for (const tarball of inDependencyOrder(tarballs)) {
    await installTarball(folder, tarball, installer, options);
  }
}

/**
 * Sorts topologically, so that an install script finds the tarballs that its package depends on.
 */
function inDependencyOrder(tarballs: Tarball[]): Tarball[] {
  const seen = new Set<Tarball>();
  const visit = (tarball: Tarball): Tarball[] => {
    if (seen.has(tarball)) return [];
    seen.add(tarball);
    return [...tarballs.filter(({ name }) => tarball.after.includes(name)).flatMap(visit), tarball];
  };
  return tarballs.flatMap(visit);
}

/**
 * Unpacks a tarball by itself, and gives the installer only the package's other dependencies. Deno
 * cannot install tarballs, and the other installers would ask a registry for Shardline or for a
 * package that is in another tarball.
 */
async function installTarball(
  folder: string,
  tarball: Tarball,
  installer: Installer,
  { runScripts, log, signal }: InstallOptions,
): Promise<void> {
  const { name } = tarball;
  const file = join(folder, tarball.file);
  // Stage it outside node_modules, where Deno would not treat a folder as a project.
  const stage = `${file}.d`;
  await mkdir(stage);
  await installer.install(stage, tarball);
  for await (const [path, member] of filesOfTarball(file, (await stat(file)).size)) {
    signal?.throwIfAborted();
    await put(join(stage, path), member.body());
  }
  const jsonFile = join(stage, "package.json");
  const original = await readFile(jsonFile);
  const json = JSON.parse(new TextDecoder().decode(original));
  const { preinstall, install, postinstall } = json.scripts ?? {};
  const implied = !preinstall && json.gypfile !== false && existsSync(join(stage, "binding.gyp"));
  const commands = [preinstall, install ?? (implied && "node-gyp rebuild"), postinstall]
    .filter(Boolean);
  if (!runScripts && commands.length > 0) log(`Skipping the install scripts of ${quote(name)}`);
  for (const command of runScripts ? commands : []) {
    // Run it under another name, because "install" would also trigger preinstall and postinstall.
    await put(
      jsonFile,
      JSON.stringify({ ...json, scripts: { ...json.scripts, shardline: command } }),
    );
    await installer.runScript(name, stage, "shardline");
  }
  await put(jsonFile, original);
  const home = join(folder, "node_modules", name);
  await rm(home, { recursive: true, force: true });
  await mkdir(dirname(home), { recursive: true });
  await rename(stage, home);
}

/** Makes "shardline" resolve to the running copy for installed packages too. */
async function linkShardline(home: string): Promise<void> {
  await rm(home, { recursive: true, force: true });
  const exports: Record<string, string> = {};
  for (const [subpath, name] of Object.entries(PUBLIC_MODULES)) {
    exports[subpath] = `./${name.replace(/ts$/, "js")}`;
    await put(join(home, exports[subpath]), await ownModuleText(name));
  }
  await put(
    join(home, "package.json"),
    JSON.stringify({ name: "shardline", type: "module", exports }),
  );
}

async function put(
  path: string,
  contents: string | Uint8Array | AsyncIterable<Uint8Array>,
): Promise<void> {
  await mkdir(dirname(path), { recursive: true });
  // Remove any existing file first, because it may be a link into the installer's cache.
  await rm(path, { force: true });
  // Archive members carry no mode here, and a package may contain executables.
  await writeFile(path, contents, { mode: 0o755 });
}
