// Keeps the bundler from some of its habits, by changing the text that it reads. No line moves.

import { readFile } from "node:fs/promises";
import type { Plugin } from "esbuild";

/** The bundler would follow a file's own source map, and so lose sight of the file. */
const SOURCE_MAP = /\/\/[#@] sourceMappingURL=[^\s"'`]*\s*$/;

/** For import(`./${name}`), it would take every file below the folder, data and all. */
const PATTERN = /\b(?:import|require)\(\s*(?=`\.\.?\/[^`]*\$\{|["']\.\.?\/[^"']*["']\s*\+)/g;

/** It follows `require` only where no variable has that name. */
const OWN_REQUIRE = /^(?=(?:const|let|var) require = createRequire\(import\.meta\.url\);?\r?$)/gm;

const VEIL = "$shardline_veil";

export const sourcesPlugin: Plugin = {
  name: "sources",
  setup(build) {
    build.onLoad({ filter: /\.[cm]?[jt]sx?$/, namespace: "file" }, async (args) => {
      if (args.with.type) return undefined;
      const text = await readFile(args.path, "utf8");
      const contents = text.replace(SOURCE_MAP, "").replace(OWN_REQUIRE, () => `//${VEIL}`).replace(
        PATTERN,
        (call) => `${call}${VEIL}??`,
      );
      return contents === text ? undefined : { contents, loader: "default" };
    });
  },
};

/** Restores strings that only looked like code. In real code, the bundler has added a space. */
export function unveil(code: string): string {
  return code.replaceAll(`//${VEIL}`, "").replaceAll(`${VEIL}??`, "")
    .replaceAll(`${VEIL} ??`, (veil) => " ".repeat(veil.length));
}
