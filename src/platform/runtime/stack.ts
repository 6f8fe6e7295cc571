// Separates the user's stack frames from ours and the runtime's. Deno names a frame's file by URL,
// Bun by path, and Node in both ways.

import { sep } from "node:path";
import { fileURLToPath } from "node:url";
import manifest from "../../../package.json" with { type: "json" };
import { displayPath } from "../text.ts";
import { IS_BUILT, OWN_FOLDER } from "./own_copy.ts";

const OURS = ["src", "runners", "node_modules"].map((name) => OWN_FOLDER + name + sep);
/** When Shardline is an installed package, its dependencies are in the user's node_modules. */
const DEPENDENCIES = Object.keys(IS_BUILT ? manifest.dependencies : {})
  .map((name) => `/node_modules/${name}/`.replaceAll("/", sep));
const FRAME = /^\s+at (?:async )?(?:(.*?) \()?((?:file:\/\/|\/|[A-Z]:\\).*?):(\d+)(?::(\d+))?\)?$/;

export interface Frame {
  caller: string | undefined;
  path: string;
  /** File and line, as in "datasets/pets.ts:14". */
  site: string;
}

/** A frame as the runtime gives it. Lines and columns count from 1. */
export interface Position {
  caller: string | undefined;
  path: string;
  line: number;
  column: number;
  /** Whether the frames after this one were only added by the bundler. */
  outermost?: boolean;
}

/**
 * Maps a position in generated code to its source: the user's file, "ours" for Shardline's, or
 * `undefined` for a bundler's helper.
 */
export type Tracer = (position: Position) => Position | "ours" | undefined;

const tracers = new Map<string, Tracer>();

/** Registers a tracer, so that frames of a generated file are reported at their sources. */
export function traceFrames(generated: string, tracer: Tracer): void {
  tracers.set(generated, tracer);
}

/** Whether a file is Shardline's, or of a package that was installed with it. */
export function isOurs(path: string): boolean {
  return OURS.some((folder) => path.startsWith(folder)) ||
    DEPENDENCIES.some((folder) => path.includes(folder));
}

const untraced: Tracer = (position) => isOurs(position.path) ? "ours" : position;

/** The innermost consecutive stack frames that belong to the user's code. */
export function userFrames({ stack = "", message }: Error): Frame[] {
  const frames: Frame[] = [];
  for (const text of stack.replace(message, "").split("\n")) {
    const [, caller, file, line, column = 1] = FRAME.exec(text) ?? [];
    if (file === undefined) continue;
    const path = file.startsWith("file:") ? fileURLToPath(file) : file.replace(/\?code=\w+$/, "");
    const trace = tracers.get(path) ?? untraced;
    const found = trace({ caller, path, line: Number(line), column: Number(column) });
    if (typeof found === "object") {
      const site = `${displayPath(found.path)}:${found.line}`;
      const name = found.caller?.replace(/^(Object|Module)\./, "");
      frames.push({ caller: name, path: found.path, site });
      if (found.outermost) break;
    } else if (found === "ours" && frames.length > 0) break;
  }
  return frames;
}

/** Formats the user's frames of a stack trace, for the end of an error message. */
export function formatTrace(thrown: unknown): string {
  if (!(thrown instanceof Error)) return "";
  return userFrames(thrown)
    .map(({ caller, site }) => caller ? `\n  at ${caller} (${site})` : `\n  at ${site}`).join("");
}
