// Works around unwanted esbuild behaviour by editing the source that it reads. Line numbers stay.

import { readFile } from "node:fs/promises";
import type { Plugin } from "esbuild";

/** esbuild would follow a file's own source map, and so report positions in other files. */
const SOURCE_MAP = /\/\/[#@] sourceMappingURL=[^\s"'`]*\s*$/;

/** For import(`./${name}`), esbuild would bundle every file below the folder, including data. */
const PATTERN = /\b(?:import|require)\(\s*(?=`\.\.?\/[^`]*\$\{|["']\.\.?\/[^"']*["']\s*\+)/g;

/** esbuild follows `require` calls only where no variable has that name. */
const OWN_REQUIRE = /^(?=(?:const|let|var) require = createRequire\(import\.meta\.url\);?\r?$)/gm;

const PLACEHOLDER = "$shardline_hide";

export const sourcesPlugin: Plugin = {
  name: "sources",
  setup(build) {
    build.onLoad({ filter: /\.[cm]?[jt]sx?$/, namespace: "file" }, async (args) => {
      if (args.with.type) return undefined;
      const text = await readFile(args.path, "utf8");
      const contents = text.replace(SOURCE_MAP, "").replace(OWN_REQUIRE, () => `//${PLACEHOLDER}`)
        .replace(
          PATTERN,
          (call) => `${call}${PLACEHOLDER}??`,
        );
      return contents === text ? undefined : { contents, loader: "default" };
    });
  },
};

/**
 * Removes the placeholders. Strings that only looked like code are restored exactly. In real code,
 * where esbuild has added a space, the placeholder becomes blanks.
 */
export function removePlaceholders(code: string): string {
  return code.replaceAll(`//${PLACEHOLDER}`, "").replaceAll(`${PLACEHOLDER}??`, "")
    .replaceAll(`${PLACEHOLDER} ??`, (placeholder) => " ".repeat(placeholder.length));
}
