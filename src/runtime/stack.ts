// Tells the user's stack frames from ours and the runtime's. Deno names a frame's file by URL, and
// Bun by path.

import { fileURLToPath } from "node:url";
import { displayPath } from "../base/text.ts";

const OURS = ["../", "../../runners/", "../../node_modules/"]
  .map((path) => fileURLToPath(new URL(path, import.meta.url)));
const FRAME = /^\s+at (?:async )?(?:(.*?) \()?((?:file:\/\/|\/|[A-Z]:\\).*?):(\d+)(?::\d+)?\)?$/;

export interface Frame {
  caller: string | undefined;
  path: string;
  /** File and line, as in "datasets/pets.ts:14". */
  site: string;
}

/** The innermost stretch of the user's frames. */
export function userFrames({ stack = "", message }: Error): Frame[] {
  const frames: Frame[] = [];
  for (const line of stack.replace(message, "").split("\n")) {
    const [, caller, file, lineNumber] = FRAME.exec(line) ?? [];
    if (file === undefined) continue;
    const path = file.startsWith("file:") ? fileURLToPath(file) : file.replace(/\?code=\w+$/, "");
    if (!OURS.some((folder) => path.startsWith(folder))) {
      const site = `${displayPath(path)}:${lineNumber}`;
      frames.push({ caller: caller?.replace(/^Object\./, ""), path, site });
    } else if (frames.length > 0) break;
  }
  return frames;
}
