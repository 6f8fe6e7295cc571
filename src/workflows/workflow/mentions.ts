// Finds the environment variables and files that a component's code mentions by name. Code can read
// those without going through Shardline, so they cannot be tracked at run time.

import { dirname, resolve } from "node:path";
import process from "node:process";
import { currentFolder } from "../../platform/base_folders.ts";
import { readIfPresent, stat } from "../../storage/bytes.ts";
import type { InputStamps } from "../../storage/input_log.ts";

/**
 * Matches a file name such as "model.onnx", but not a sentence or a URL. Log files are not inputs.
 */
const FILE_NAME = /^(?!\w{2,}:)[^\n\0]{1,300}\.(?!log$)\w{1,12}$/;
const MOST_FILES = 1000;

/**
 * The text of the user's own files. Packages are excluded, because they mention far too many names.
 */
export class OwnSource {
  readonly #paths: readonly string[];
  readonly #text: string;

  private constructor(paths: readonly string[], text: string) {
    this.#paths = paths;
    this.#text = text;
  }

  static async read(stamps: InputStamps): Promise<OwnSource> {
    const paths = stamps.map(([path]) => path);
    const texts = [];
    for (const path of paths.filter((path) => /\.[cm]?[jt]sx?$/.test(path))) {
      texts.push(new TextDecoder().decode(await readIfPresent(path)));
    }
    return new OwnSource(paths, texts.join("\n"));
  }

  /**
   * The environment variables that are set and that a component's minified code may read, with
   * their values.
   */
  variablesIn(code: string): [name: string, value: string | undefined][] {
    if (!/\benv\b/.test(code)) return [];
    // Include every upper-case name, since it may be looked up through an alias or a helper.
    const names = code.match(/(?<=\benv(?:\.get\("|\["|\??\.))\w+|\b[A-Z][A-Z\d_]*\b/g) ?? [];
    const words = new Set(this.#text.match(/\w+/g));
    return [...new Set(names)].filter((name) => words.has(name) && Object.hasOwn(process.env, name))
      .map((name) => [name, process.env[name]]);
  }

  /** The candidate paths of the files that a component's code or parameters mention. */
  pathsIn(code: string, params: readonly string[]): string[] {
    const literals = [...code.matchAll(/["'`]([^"'`\\]+\.\w+)(?=["'`])/g)].map(([, text]) => text!);
    const names = new Set(
      [...params, ...literals.filter((text) => this.#text.includes(text))]
        .filter((text) => FILE_NAME.test(text)),
    );
    const folders = new Set([currentFolder(), ...this.#paths.map(dirname)]);
    const paths = [...names].slice(0, MOST_FILES)
      .flatMap((name) => [...folders].map((folder) => resolve(folder, name)));
    return [...new Set(paths)].filter((path) => !this.#paths.includes(path));
  }
}

/** The stamps of those paths that are existing files. */
export async function stampsOf(paths: readonly string[]): Promise<InputStamps> {
  const stamps: InputStamps = [];
  for (const path of paths) {
    const found = await stat(path).catch(() => undefined);
    if (found?.kind === "file") stamps.push([path, found.stamp]);
  }
  return stamps;
}
