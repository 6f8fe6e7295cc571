// Tells the user's stack frames from ours and the runtime's. Deno names a frame's file by URL, and
// Bun by path.

import { fileURLToPath } from "node:url";
import { displayPath } from "../base/text.ts";

const OURS = ["../", "../../runners/"].map((path) => fileURLToPath(new URL(path, import.meta.url)));
const FRAME = /^\s+at (?:async )?(?:(.*?) \()?((?:file:\/\/|\/|[A-Z]:\\).*?):(\d+)(?::\d+)?\)?$/;

export interface Frame {
  caller: string | undefined;
  /** File and line, as in "datasets/pets.ts:14". */
  site: string;
}

export function userFrames(error: { stack?: string }): Frame[] {
  return (error.stack ?? "").split("\n").flatMap((line) => {
    const [, caller, file, lineNumber] = FRAME.exec(line) ?? [];
    if (file === undefined) return [];
    const path = file.startsWith("file:") ? fileURLToPath(file) : file.replace(/\?code=\w+$/, "");
    if (OURS.some((folder) => path.startsWith(folder))) return [];
    return [{ caller, site: `${displayPath(path)}:${lineNumber}` }];
  });
}
