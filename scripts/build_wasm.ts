// Rebuilds wasm/pkg with wasm-pack. With --check, fails if the committed files differ instead.

import { execFileSync, spawnSync } from "node:child_process";
import { copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { delimiter, join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { condaProgram } from "./conda.ts";

const crate = fileURLToPath(new URL("../wasm", import.meta.url));
const built = join(crate, "target", "pkg");
const KEPT = ["codec_bg.wasm", "codec_bg.wasm.d.ts"];

const env = { ...process.env };
const rustc = (...args: string[]): string =>
  execFileSync("rustc", args, { env, encoding: "utf8" }).trim();

// Debian's Rust makes the committed file, so it wins where it is installed. Any other version of
// Rust gives a working module with other bytes.
const debianLinker = "/usr/bin/wasm-ld-22";
const debian = existsSync("/usr/bin/rustc") && existsSync(debianLinker);
if (debian) env.PATH = `/usr/bin${delimiter}${env.PATH}`;
const sysroot = rustc("--print", "sysroot");
const buildStd = debian || !existsSync(join(sysroot, "lib/rustlib/wasm32-unknown-unknown"));
if (buildStd) env.RUSTC_BOOTSTRAP = "1";

// Panic messages hold source paths. Remapping them makes the binary the same on every machine.
execFileSync("cargo", ["fetch", "--locked"], { cwd: crate, env, stdio: "inherit" });
const registries = join(env.CARGO_HOME ?? join(homedir(), ".cargo"), "registry", "src");
const remapped = [
  `${sysroot}=rust`,
  `${crate}=codec`,
  ...readdirSync(registries).map((registry) => `${join(registries, registry)}=crates`),
];
env.CARGO_ENCODED_RUSTFLAGS = [
  "-Ctarget-feature=+simd128",
  ...(debian ? [`-Clinker=${debianLinker}`] : []),
  ...remapped.map((pair) => `--remap-path-prefix=${pair}`),
].join("\x1f");

const hasWasmPack = spawnSync("wasm-pack", ["--version"], { env }).status === 0;
execFileSync(hasWasmPack ? "wasm-pack" : condaProgram("wasm-pack", "wasm-pack=0.14.0"), [
  ...["build", "--release", "--target", "web", "--mode", "force", "--no-pack"],
  ...["--out-dir", built, "--out-name", "codec", ".", "--", "--locked"],
  ...(buildStd ? ["-Zbuild-std=std,panic_abort"] : []),
], { cwd: crate, env, stdio: "inherit" });

for (const name of KEPT) {
  const committed = join(crate, "pkg", name);
  if (!process.argv.includes("--check")) {
    mkdirSync(join(crate, "pkg"), { recursive: true });
    copyFileSync(join(built, name), committed);
  } else if (!readFileSync(committed).equals(readFileSync(join(built, name)))) {
    console.error(
      `wasm/pkg/${name} is not what ${rustc("--version")} builds from wasm/src. ` +
        `Run "deno task wasm" and commit the result.`,
    );
    process.exit(1);
  }
}
