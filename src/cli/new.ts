import { Buffer } from "node:buffer";
import { dirname, isAbsolute, join, relative, sep } from "node:path";
import process from "node:process";
import { pathToFileURL } from "node:url";
import type { Command } from "commander";
import { OWN_NAME } from "../outputs/tfds/names.ts";
import { ShardlineError, UsageError } from "../platform/errors.ts";
import { ownCommand, RUNTIME } from "../platform/runtime/own_command.ts";
import { IS_BUILT, OWN_FOLDER, ownName, PACKAGE_FOLDER } from "../platform/runtime/own_copy.ts";
import { shellWord } from "../platform/shell_word.ts";
import { displayPath, quote } from "../platform/text.ts";
import { stat } from "../storage/bytes.ts";
import { realLocation } from "../storage/local/paths.ts";
import { joinLocation, storeFor, toLocation } from "../storage/location.ts";
import { flag } from "./flags.ts";
import { print } from "./output.ts";
import { scaffold } from "./scaffold.ts";

/** In a CommonJS project, which is what `npm init` makes, Node would not run a .ts test. */
const TEST_ENDING = IS_BUILT ? ".test.mts" : ".test.ts";

export function addNew(program: Command): void {
  program.command("new")
    .description("start a dataset, with sample data and a test")
    .argument("<name>", "in lower case, such as my_reviews")
    .addOption(flag("--dir <dir>", "where its folder is made (default: here)"))
    .action(async (name: string, { dir = "." }: { dir?: string }) => {
      checkName(name);
      const folder = joinLocation(toLocation(dir), name);
      const files = Object.entries(scaffold(name, TEST_ENDING, testingSpecifier(folder)))
        .map(([path, text]) => [joinLocation(folder, path), text] as const);
      const taken = (location: string): ShardlineError =>
        new ShardlineError(
          `Cannot create ${name}: ${displayPath(location)} exists. Choose another name or --dir`,
        );
      for (const [location] of files) if (await stat(location)) throw taken(location);
      for (const [location, text] of files) {
        if (!await storeFor(location).createIfAbsent(location, Buffer.from(text))) {
          throw taken(location);
        }
      }
      const [build, test] = nextCommands(folder, name);
      const created = files.map(([location]) => `  ${displayPath(location)}\n`).join("");
      await print(`Created\n${created}Build it:\n  ${build}\nTest it:\n  ${test}\n`);
    });
}

function checkName(name: string): void {
  if (OWN_NAME.test(name)) return;
  const words = (name.split(/[\\/]/).findLast(Boolean) ?? "").replace(/\.ts$/, "")
    .normalize("NFKD").replace(/\p{M}/gu, "")
    .replace(/([a-z\d])([A-Z])|([A-Z])(?=[A-Z][a-z])/g, "$1$3_$2")
    .toLowerCase().match(/[a-z\d]+/g) ?? ["my", "data"];
  const valid = words.join("_").replace(/^(?=\d)/, "data_");
  throw new UsageError(
    `A dataset cannot be named ${quote(name)}: use a letter and then letters, digits or _, ` +
      `in lower case. Try ${valid}${/[\\/]./.test(name) ? ", with --dir for its place" : ""}`,
  );
}

/** Whether "shardline" resolves to this copy from a folder. */
function seesPackage(folder: string): boolean {
  if (!IS_BUILT) return folder.startsWith(OWN_FOLDER);
  if (realLocation(join(folder, "node_modules", "shardline")) === PACKAGE_FOLDER) return true;
  return dirname(folder) !== folder && seesPackage(dirname(folder));
}

function testingSpecifier(folder: string): string {
  const real = realLocation(folder);
  if (seesPackage(real)) return "shardline/testing";
  const module = join(OWN_FOLDER, ownName("src/testing/mod.ts"));
  const path = relative(real, module);
  // Deno reads a specifier as a URL and Bun as a path, so they agree only on plain ones.
  if (isAbsolute(path) || /[%#?]/.test(path)) return pathToFileURL(module).href;
  return path.split(sep).join("/").replace(/^(?!\.\.\/)/, "./");
}

/** The build and test commands to suggest, for the current runtime and folder. */
function nextCommands(folder: string, name: string): string[] {
  // A runtime that npm installed is not on the user's path.
  const program = process.execPath.includes("node_modules") ? process.execPath : RUNTIME;
  const line = (...words: string[]): string => words.map(shellWord).join(" ");
  const dataset = displayPath(folder).replace(/^-/, "./-");
  // Bun treats a path without a leading dot as a filter.
  const test = `${dataset.replace(/^(?![./]|\w:)/, "./")}/${name}${TEST_ENDING}`;
  const hasConfig = IS_BUILT || process.cwd() === PACKAGE_FOLDER;
  const config = hasConfig ? [] : ["--config", join(OWN_FOLDER, "deno.json")];
  // Deno finds no types for a file of a package that is imported by its path.
  const unchecked = IS_BUILT && !seesPackage(realLocation(folder)) ? ["--no-check"] : [];
  const testWords = {
    deno: ["test", "-A", "--node-modules-dir=manual", ...config, ...unchecked],
    bun: ["test"],
    node: ["--test"],
  }[RUNTIME];
  const main = displayPath(join(OWN_FOLDER, IS_BUILT ? "bin.mjs" : "src/cli/main.ts"));
  const command = IS_BUILT && seesPackage(process.cwd())
    ? ownCommand().replace(/^(deno|bun)/, () => line(program))
    : RUNTIME === "deno"
    ? line(program, ...IS_BUILT ? ["run", "-A", main] : ["task", ...config])
    : line(program, main);
  return [`${command} ${line("build", dataset)}`, line(program, ...testWords, test)];
}
