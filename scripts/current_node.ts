import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { cached } from "./fixtures.ts";

const NODE = "node@26.10.0";

/** The path of a Node that can run the package. The machine's own may be older. */
export function currentNode(): string {
  const folder = cached("node", NODE, (cwd) => {
    // The package's install script is what fetches the program.
    writeFileSync(join(cwd, "package.json"), JSON.stringify({ allowScripts: { node: true } }));
    execFileSync("npm", ["install", "--no-audit", "--no-fund", NODE], {
      cwd,
      stdio: ["ignore", 2, 2],
    });
  });
  return join(folder, "node_modules", "node", "bin", "node");
}
