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
  /** Its process ended. The message then completes "because …". */
  died: boolean;
}

/** How far a slot's task has come, if that is known. */
export type SlotStatus = { request: Request; progress: Progress } | null;

/**
 * The folder through which the driver of one run and its slots talk. An engine gives no other way
 * that all of them have.
 *
 *     open                     is there for as long as the driver wants the job
 *     slots/ID                 a slot's status, which it rewrites
 *     starts/STAGE-TASK/ID     one for each attempt
 *     failures/STAGE-TASK/ID   one for each attempt that failed
 *     questions/ID, answers/ID what a worker saw at some paths, and where the driver differs
 */
export class StatusFolder {
  readonly folder: string;
  /** Between two looks at the folder, or two writes of a status. In a bucket each is paid for. */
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

  /** A worker that has outlived its driver must leave the work directory to the next. */
  async confirmOpen(): Promise<void> {
    if (await this.isOpen()) return;
    throw new ShardlineError(`The job has been stopped: ${displayPath(this.folder)} is closed`);
  }

  setStatus(slot: string, status: SlotStatus): Promise<void> {
    return rewriteJson(this.#at("slots", slot), status);
  }

  #about(kind: "starts" | "failures", { stage, task }: Request): string {
    return this.#at(kind, `${stage}-${task ?? "plan"}`);
  }

  /** Gives the number of this attempt, from 1. */
  async addStart(request: Request): Promise<number> {
    await writeFile(joinLocation(this.#about("starts", request), uniqueName()), "");
    return (await listNotes(this.#about("starts", request))).length;
  }

  async addFailure(failure: SlotFailure): Promise<void> {
    const name = `${Date.now()}-${uniqueName()}`;
    await commitJson(joinLocation(this.#about("failures", failure.request), name), failure);
  }

  async countFailures(request: Request): Promise<number> {
    return (await listNotes(this.#about("failures", request))).length;
  }

  /** The notes that have appeared or changed since the last call. */
  async #news<T>(kind: string): Promise<[name: string, note: T][]> {
    const fresh = (await listNotes(this.#at(kind)))
      .filter(({ name, stamp }) => this.#seen.get(`${kind}/${name}`) !== stamp);
    const read = await mapFiles(this.folder, fresh, async ({ name, stamp }) => {
      // A status that is being rewritten is read the next time.
      const note = await findJson<T>(this.#at(kind, name)).catch(() => undefined);
      if (note === undefined) return [];
      this.#seen.set(`${kind}/${name}`, stamp);
      return [[name, note] as [string, T]];
    });
    return read.flat();
  }

  async newStatuses(): Promise<SlotStatus[]> {
    return (await this.#news<SlotStatus>("slots")).map(([, status]) => status);
  }

  async newFailures(): Promise<SlotFailure[]> {
    return (await this.#news<SlotFailure>("failures")).map(([, failure]) => failure);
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
    for (const [name, diskStates] of await this.#news<[string, string][]>("questions")) {
      await commitJson(this.#at("answers", name), await firstDifference(diskStates) ?? null);
    }
  }
}

/** Without the drafts that a disk has for a moment. */
function listNotes(folder: string): Promise<{ name: string; stamp: string }[]> {
  return Array.fromAsync(storeFor(folder).list(folder, (name) => !name.includes(".")));
}
