// Installs programs that Debian has in too old a version from conda-forge into .cache, on first use.

import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { cached } from "./fixtures.ts";

/** The path of `program` in a package, which is given as `name=version`. It needs `micromamba`. */
export function condaProgram(program: string, spec: string): string {
  const folder = cached(`conda-${program}`, spec, (folder) => {
    const options = ["--yes", "--quiet", "--override-channels", "--channel", "conda-forge"];
    const { error, status } = spawnSync(
      "micromamba",
      ["create", ...options, "--prefix", join(folder, "env"), spec],
      { stdio: ["ignore", 2, 2] },
    );
    if (status === 0) return;
    throw new Error(`Cannot install ${spec} with micromamba: ${error?.message ?? "it failed"}`);
  });
  return join(folder, "env", "bin", program);
}
