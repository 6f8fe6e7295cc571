import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import process from "node:process";

/** Writes the declarations of these source files, and of those that the declarations import. */
export function writeTypes(folder: string, entries: readonly string[]): void {
  const all = mkdtempSync(join(tmpdir(), "shardline-types-"));
  try {
    const flags = ["--project", "scripts/package/tsconfig.types.json", "--outDir", all];
    execFileSync(process.execPath, ["node_modules/typescript/bin/tsc", ...flags], {
      stdio: ["ignore", 2, 2],
    });
    const needed = new Set(entries.map((entry) => join(entry)));
    for (const source of needed) {
      const stem = source.replace(/(\.d)?\.ts$/, "");
      const text = readFileSync(
        source.endsWith(".d.ts") ? source : join(all, `${stem}.d.ts`),
        "utf8",
      )
        .replace(/(?<=from "|import "|import\(")(\.[^"]*?)(?:\.d)?\.ts(?=")/g, (path, imported) => {
          needed.add(join(dirname(source), path));
          return `${imported}.mjs`;
        });
      mkdirSync(dirname(join(folder, stem)), { recursive: true });
      writeFileSync(join(folder, `${stem}.d.mts`), text);
    }
  } finally {
    rmSync(all, { recursive: true });
  }
}
