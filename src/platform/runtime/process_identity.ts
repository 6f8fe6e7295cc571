import { readFileSync, readlinkSync } from "node:fs";
import { hostname } from "node:os";
import process from "node:process";
import { codeOf } from "../errors.ts";

/** Identifies a process, so that another can check whether it is still running. */
export interface ProcessIdentity {
  host: string;
  /** The PID namespace. Two containers may share a host name but not their process ids. */
  namespace: string;
  pid: number;
  /** The start time, which distinguishes a later process with the same id. Empty without /proc. */
  started: string;
}

function orEmpty(read: () => string): string {
  try {
    return read();
  } catch {
    return "";
  }
}

function statusOf(pid: number): { state: string; started: string } {
  const line = orEmpty(() => readFileSync(`/proc/${pid}/stat`, "utf8"));
  // proc(5): after the name in brackets come the state (field 3) and the start time (field 22).
  const fields = line.slice(line.lastIndexOf(")") + 2).split(" ");
  return { state: fields[0] ?? "", started: fields[19] ?? "" };
}

export function thisProcess(): ProcessIdentity {
  return {
    host: hostname(),
    namespace: orEmpty(() => readlinkSync("/proc/self/ns/pid")),
    pid: process.pid,
    started: statusOf(process.pid).started,
  };
}

/**
 * Whether the process is running, or `undefined` if it is on another host or in another namespace.
 */
export function isRunning(other: ProcessIdentity): boolean | undefined {
  const self = thisProcess();
  if (other.host !== self.host || other.namespace !== self.namespace) return undefined;
  const { state, started } = statusOf(other.pid);
  if (started !== "") return state !== "Z" && started === other.started;
  try {
    process.kill(other.pid, 0);
    return true;
  } catch (error) {
    return codeOf(error) === "EPERM";
  }
}

/** The memory that a process holds, or 0 where there is no /proc. */
export function residentBytes(pid: number): number {
  const status = orEmpty(() => readFileSync(`/proc/${pid}/status`, "utf8"));
  return 1024 * Number(/^VmRSS:\s*(\d+) kB/m.exec(status)?.[1] ?? 0);
}
