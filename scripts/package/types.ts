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
      const name = source.replace(/(\.d)?\.ts$/, ".d.ts");
      const text = readFileSync(name === source ? source : join(all, name), "utf8")
        .replace(/(?<=from "|import "|import\(")(\.[^"]*?)(?:\.d)?\.ts(?=")/g, (path, stem) => {
          needed.add(join(dirname(source), path));
          return `${stem}.js`;
        });
      mkdirSync(dirname(join(folder, name)), { recursive: true });
      writeFileSync(join(folder, name), text);
    }
  } finally {
    rmSync(all, { recursive: true });
  }
}
