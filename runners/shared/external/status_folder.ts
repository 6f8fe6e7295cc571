import { setTimeout as sleep } from "node:timers/promises";
import { commitJson, findJson, rewriteJson } from "../../../src/engine/job/records.ts";
import type { Progress } from "../../../src/engine/job/stage.ts";
import { uniqueName } from "../../../src/platform/digest.ts";
import { type PackedError, ShardlineError } from "../../../src/platform/errors.ts";
import { displayPath } from "../../../src/platform/text.ts";
import { remove, stat, writeFile } from "../../../src/storage/bytes.ts";
import { isDistant, joinLocation, storeFor } from "../../../src/storage/location.ts";
import { mapFiles } from "../../../src/storage/many.ts";
import { firstDifference } from "./disk_state.ts";
import type { Request } from "./protocol.ts";

export interface SlotFailure {
  request: Request;
  error: PackedError;
  /** Whether its process died. The message is then worded to follow "because". */
  died: boolean;
}

/** The progress of a slot's task, if it is known. */
export type SlotStatus = { request: Request; progress: Progress } | null;

/**
 * The folder through which a driver and its slots communicate. External engines have no other
 * channel in common.
 *
 *     open                     exists until the driver closes the job
 *     slots/ID                 a slot's status, which it rewrites
 *     starts/STAGE-TASK/ID     one for each attempt
 *     failures/STAGE-TASK/ID   one for each attempt that failed
 *     questions/ID, answers/ID what a worker saw at some paths, and where the driver differs
 */
export class StatusFolder {
  readonly folder: string;
  /**
   * The interval for polling the folder and for writing a status. It is longer in a bucket, where
   * each request costs money.
   */
  readonly pauseMs: number;
  /** A busy slot rewrites its status at least this often. */
  readonly heartbeatMs: number;
  readonly #seen = new Map<string, string>();

  constructor(folder: string) {
    this.folder = folder;
    this.pauseMs = isDistant(folder) ? 1000 : 100;
    this.heartbeatMs = 10 * this.pauseMs;
  }

  #at(...parts: string[]): string {
    return joinLocation(this.folder, ...parts);
  }

  open(): Promise<void> {
    return writeFile(this.#at("open"), "", { durable: true });
  }

  close(): Promise<void> {
    return remove(this.#at("open"));
  }

  async isOpen(): Promise<boolean> {
    return await stat(this.#at("open")) !== undefined;
  }

  /**
   * Throws if the job is closed. A worker that outlives its driver must not disturb the next
   * driver's work.
   */
  async confirmOpen(): Promise<void> {
    if (await this.isOpen()) return;
    throw new ShardlineError(`The job has been stopped: ${displayPath(this.folder)} is closed`);
  }

  setStatus(slot: string, status: SlotStatus): Promise<void> {
    return rewriteJson(this.#at("slots", slot), status);
  }

  #folderFor(kind: "starts" | "failures", { stage, task }: Request): string {
    return this.#at(kind, `${stage}-${task ?? "plan"}`);
  }

  /** Records the start of an attempt. Returns its number, from 1. */
  async addStart(request: Request): Promise<number> {
    await writeFile(joinLocation(this.#folderFor("starts", request), uniqueName()), "");
    return (await listEntries(this.#folderFor("starts", request))).length;
  }

  async addFailure(failure: SlotFailure): Promise<void> {
    const name = `${Date.now()}-${uniqueName()}`;
    await commitJson(joinLocation(this.#folderFor("failures", failure.request), name), failure);
  }

  async countFailures(request: Request): Promise<number> {
    return (await listEntries(this.#folderFor("failures", request))).length;
  }

  /** Reads the files that have appeared or changed since the last call. */
  async #readChanged<T>(kind: string): Promise<[name: string, value: T][]> {
    const fresh = (await listEntries(this.#at(kind)))
      .filter(({ name, stamp }) => this.#seen.get(`${kind}/${name}`) !== stamp);
    const read = await mapFiles(this.folder, fresh, async ({ name, stamp }) => {
      // A status that is being rewritten is read the next time.
      const value = await findJson<T>(this.#at(kind, name)).catch(() => undefined);
      if (value === undefined) return [];
      this.#seen.set(`${kind}/${name}`, stamp);
      return [[name, value] as [string, T]];
    });
    return read.flat();
  }

  async newStatuses(): Promise<SlotStatus[]> {
    return (await this.#readChanged<SlotStatus>("slots")).map(([, status]) => status);
  }

  async newFailures(): Promise<SlotFailure[]> {
    return (await this.#readChanged<SlotFailure>("failures")).map(([, failure]) => failure);
  }

  /** Waits for the driver's `firstDifference`. */
  async askDriver(diskStates: [string, string][]): Promise<string | undefined> {
    const name = uniqueName();
    await commitJson(this.#at("questions", name), diskStates);
    while (true) {
      await sleep(this.pauseMs);
      const answer = await findJson<string | null>(this.#at("answers", name));
      if (answer !== undefined) return answer ?? undefined;
      await this.confirmOpen();
    }
  }

  async answerQuestions(): Promise<void> {
    for (const [name, diskStates] of await this.#readChanged<[string, string][]>("questions")) {
      await commitJson(this.#at("answers", name), await firstDifference(diskStates) ?? null);
    }
  }
}

/** Lists a folder, without the temporary files that exist briefly during a write to disk. */
function listEntries(folder: string): Promise<{ name: string; stamp: string }[]> {
  return Array.fromAsync(storeFor(folder).list(folder, (name) => !name.includes(".")));
}
