import { setTimeout as sleep } from "node:timers/promises";
import type { Manifest, Progress } from "../../../src/engine/job/stage.ts";
import { packError } from "../../../src/platform/errors.ts";
import { WorkerDeath } from "../../../src/platform/threads/worker_death.ts";
import {
  type BuildState,
  type FailureReport,
  type Grant,
  type Heartbeat,
  type Hello,
  holdMs,
  type LeaseRequest,
  type Offer,
  patienceMs,
  type Renewal,
  type Welcome,
} from "../protocol.ts";
import { type Call, type CoordinatorClient, isGone } from "./coordinator_client.ts";
import type { WorkerSlot } from "./slot.ts";

/** The timeout for joining, when the lease duration is not known yet, and for leaving. */
const JOIN_TIMEOUT_MS = 3000;
const MAX_MESSAGE_LENGTH = 100_000;

export interface SessionOptions {
  client: CoordinatorClient;
  hello: Hello;
  openSlot(job: string, leaseMs: number): WorkerSlot;
  id?: string;
  /** Called each time the worker has joined a coordinator. */
  onJoin?(): void;
  onFailure?(lease: Grant, failure: FailureReport): void;
}

/**
 * A worker's participation in one build. It requests leases and runs the attempts in slots. No user
 * code runs in this thread, so heartbeats are never delayed.
 */
export class Session {
  /** The number of attempts that were committed. */
  tasks = 0;
  readonly #options: SessionOptions;
  readonly #path: string;
  readonly #held = new Map<string, { progress: Progress; cancel?(): void }>();
  /** Stops requesting leases. */
  readonly #draining = new AbortController();
  /** Stops all requests. */
  readonly #stopped = new AbortController();
  #leaseMs = 0;
  #ended: BuildState["ended"];
  #fatalError: unknown;

  constructor(options: SessionOptions) {
    this.#options = options;
    this.#path = `/workers/${options.id ?? crypto.randomUUID()}`;
  }

  /** Returns how the build ended, or `undefined` if the worker left before that. */
  async run(): Promise<BuildState["ended"]> {
    const guarded = (work: Promise<void>): Promise<void> =>
      work.catch((error: unknown) => {
        if (this.#stopped.signal.aborted || error === this.#draining.signal.reason) return;
        this.#fatalError = error;
        this.stop();
      });
    await guarded(this.#join(this.#draining.signal));
    if (this.#leaseMs > 0) {
      const heartbeats = guarded(this.#sendHeartbeats());
      const { threads } = this.#options.hello;
      await Promise.all(Array.from({ length: threads }, (_, i) => guarded(this.#work(i))));
      this.stop();
      await heartbeats;
      // If this request is lost, the coordinator notices the missing heartbeats. The timeout is
      // rounded because Node accepts only whole milliseconds.
      const signal = AbortSignal.timeout(Math.ceil(Math.min(JOIN_TIMEOUT_MS, this.#leaseMs) / 3));
      await this.#options.client.bytes({
        method: "DELETE",
        path: this.#path,
        waitMs: JOIN_TIMEOUT_MS,
        signal,
      })
        .catch(() => {});
    }
    if (this.#fatalError) throw this.#fatalError;
    return this.#ended;
  }

  /** Finishes the current attempts, and then leaves. */
  drain(): void {
    this.#draining.abort();
  }

  /** Leaves immediately. */
  stop(): void {
    this.#draining.abort();
    this.#stopped.abort();
    for (const { cancel } of this.#held.values()) cancel?.();
  }

  #send<T>(call: Omit<Call, "waitMs"> & Partial<Call>): Promise<T> {
    const defaults = { waitMs: this.#leaseMs / 4 || JOIN_TIMEOUT_MS, signal: this.#stopped.signal };
    return this.#options.client.json({ ...defaults, ...call });
  }

  async #join(signal: AbortSignal): Promise<void> {
    const { hello } = this.#options;
    const welcome = await this.#send<Welcome>({
      method: "PUT",
      path: this.#path,
      body: hello,
      signal,
    });
    this.#leaseMs = welcome.leaseMs;
    this.#options.onJoin?.();
  }

  /**
   * Posts to one of this worker's routes. If the coordinator has restarted or has dropped the
   * worker, joins again and returns `undefined`.
   */
  async #post<T extends BuildState>(what: string, call: Partial<Call>): Promise<T | undefined> {
    try {
      const news = await this.#send<T>({ method: "POST", path: `${this.#path}/${what}`, ...call });
      this.#ended ??= news.ended;
      if (news.ended) this.stop();
      return news;
    } catch (error) {
      if (!isGone(error)) throw error;
      await this.#join(call.signal ?? this.#stopped.signal);
    }
  }

  async #sendHeartbeats(): Promise<void> {
    const { signal } = this.#stopped;
    while (!signal.aborted) {
      const leases = [...this.#held].map(([id, { progress }]) => ({ id, ...progress }));
      const body: Heartbeat = { leases, draining: this.#draining.signal.aborted };
      const renewal = await this.#post<Renewal>("heartbeat", { body, urgent: true });
      for (const id of renewal?.lost ?? []) this.#held.get(id)?.cancel?.();
      await sleep(renewal?.nextMs ?? 0, undefined, { signal });
    }
  }

  async #work(thread: number): Promise<void> {
    const { signal } = this.#draining;
    const drained = new Promise((resolve) => signal.addEventListener("abort", resolve));
    let job: string | null = null;
    let slot: WorkerSlot | undefined;
    try {
      for (let turn = 0; !signal.aborted; turn++) {
        // Load the job before requesting a lease, so that loading never makes a task look like a
        // straggler.
        if (job !== null && !slot) {
          slot = this.#options.openSlot(job, this.#leaseMs);
          await Promise.race([slot.ready, drained]);
        }
        const body: LeaseRequest = { thread, turn, job };
        const waitMs = holdMs(this.#leaseMs) + this.#leaseMs / 4;
        const offer = await this.#post<Offer>("lease", { body, waitMs, signal, urgent: true });
        if (!offer) continue;
        const canReuseSlot = offer.lease
          ? await this.#attempt(slot!, offer.lease)
          : offer.job === job;
        job = offer.job;
        if (canReuseSlot) continue;
        slot?.stop();
        slot = undefined;
      }
    } finally {
      slot?.stop();
    }
  }

  /** Returns whether the slot can be used again. */
  async #attempt(slot: WorkerSlot, lease: Grant): Promise<boolean> {
    const cancelled = Promise.withResolvers<undefined>();
    const held = {
      progress: { count: 0, fraction: 0 },
      cancel: () => cancelled.resolve(undefined),
    };
    const post = (what: string, call: Partial<Call>): Promise<void> =>
      this.#send({ method: "POST", path: `/leases/${lease.id}/${what}`, ...call });
    this.#held.set(lease.id, held);
    let manifest: Manifest | undefined;
    try {
      // Clamp the estimate, which may exceed 1 or be NaN, because a rejected heartbeat stops the
      // worker.
      const report = ({ count, fraction }: Progress): void =>
        void (held.progress = { count, fraction: Math.min(Math.max(fraction || 0, 0), 1) });
      manifest = await Promise.race([slot.attempt(lease, report), cancelled.promise]);
      if (!manifest) return false;
      await post("commit", { body: manifest, patienceMs: patienceMs(this.#leaseMs) });
      this.tasks++;
      return true;
    } catch (thrown) {
      if (isGone(thrown) || this.#stopped.signal.aborted) return manifest !== undefined;
      const failure = failureOf(thrown);
      await post("failure", { body: failure }).then(
        () => this.#options.onFailure?.(lease, failure),
        (error: unknown) => isGone(error) || Promise.reject(error),
      );
      return false;
    } finally {
      this.#held.delete(lease.id);
    }
  }
}

function failureOf(thrown: unknown): FailureReport {
  const { name, message, stack } = packError(thrown);
  return {
    error: {
      name: name.slice(0, 200),
      message: message.slice(0, MAX_MESSAGE_LENGTH),
      stack: stack?.slice(0, MAX_MESSAGE_LENGTH),
    },
    died: thrown instanceof WorkerDeath,
  };
}
