// Installs what the interop suite and the benchmarks need into .cache, on first use.

import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("..", import.meta.url));
export const CACHE = join(ROOT, ".cache");

function run(command: string, args: string[], cwd?: string): void {
  execFileSync(command, args, { cwd, stdio: ["ignore", 2, 2] });
}

/** Runs `make` unless the folder was completed before with the same `recipe`. */
export function cached(name: string, recipe: string, make: (folder: string) => void): string {
  const folder = join(CACHE, name);
  const mark = `${folder}.done`;
  if (existsSync(folder) && existsSync(mark) && readFileSync(mark, "utf8") === recipe) {
    return folder;
  }
  console.error(`Preparing ${folder}`);
  for (const path of [mark, folder]) rmSync(path, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  make(folder);
  writeFileSync(mark, recipe);
  return folder;
}

/** The path of uv, which installs Python packages much faster than pip. */
export function uv(): string {
  const folder = cached("uv", "uv", (folder) => {
    run("python3", ["-m", "venv", folder]);
    run(join(folder, "bin", "pip"), ["install", "--quiet", "--disable-pip-version-check", "uv"]);
  });
  return join(folder, "bin", "uv");
}

/** The path of a Python that has TensorFlow Datasets. */
export function pythonWithTfds(): string {
  return pythonWith("python", join(ROOT, "scripts", "requirements.txt"));
}

/** The path of a Python in a virtual environment that has what a requirements file lists. */
export function pythonWith(name: string, requirements: string): string {
  const folder = cached(name, readFileSync(requirements, "utf8"), (folder) => {
    const python = join(folder, "bin", "python");
    run("python3", ["-m", "venv", "--without-pip", folder]);
    run(uv(), ["pip", "install", "--quiet", "--python", python, "-r", requirements]);
  });
  return join(folder, "bin", "python");
}

/** Many images forbid Python's bytecode cache. Without it, importing TFDS takes 3 times as long. */
export const CACHE_BYTECODE = { PYTHONDONTWRITEBYTECODE: "" };

/**
 * The environment for that Python: offline, quiet, and able to import `scripts/offline_tfds.py`.
 */
export const PYTHON_ENV = {
  ...process.env,
  NO_GCE_CHECK: "true",
  ...CACHE_BYTECODE,
  TF_CPP_MIN_LOG_LEVEL: "3",
  PYTHONPATH: join(ROOT, "scripts"),
};

/** The folder with Fashion-MNIST's four files: `$FASHION_MNIST_DIR`, or Debian's package. */
export function fashionMnistFiles(): string {
  const installed = "/usr/share/datasets/fashion-mnist";
  if (process.env.FASHION_MNIST_DIR) return process.env.FASHION_MNIST_DIR;
  if (existsSync(installed)) return installed;
  const unpacked = cached("fashion-mnist", "deb", (folder) => {
    run("apt-get", ["download", "dataset-fashion-mnist"], folder);
    run("dpkg-deb", ["--extract", readdirSync(folder)[0]!, "."], folder);
  });
  return join(unpacked, installed);
}
