import { setTimeout as sleep } from "node:timers/promises";
import type { Manifest, Progress } from "../../../src/engine/job/stage.ts";
import { packError } from "../../../src/platform/errors.ts";
import { WorkerDeath } from "../../../src/platform/threads/worker_death.ts";
import {
  type Ask,
  type FailureReport,
  type Grant,
  type Heartbeat,
  type Hello,
  holdMs,
  type News,
  type Offer,
  patienceMs,
  type Renewal,
  type Welcome,
} from "../protocol.ts";
import { type Call, type CoordinatorClient, isGone } from "./coordinator_client.ts";
import type { WorkerSlot } from "./slot.ts";

/** For requests before the coordinator has said how long a lease is, and for the last one. */
const GREETING_MS = 3000;
const LONGEST_MESSAGE = 100_000;

export interface SessionOptions {
  link: CoordinatorClient;
  hello: Hello;
  openSlot(job: string, leaseMs: number): WorkerSlot;
  id?: string;
  /** Called whenever a coordinator has let the worker in. */
  onJoin?(): void;
  onFailure?(lease: Grant, failure: FailureReport): void;
}

/**
 * A worker's part in one build. Its threads ask for leases and make attempts in slots, so no code of
 * the user's runs here, and nothing holds up a heartbeat.
 */
export class Session {
  /** Of the attempts that were committed. */
  tasks = 0;
  readonly #options: SessionOptions;
  readonly #path: string;
  readonly #held = new Map<string, { progress: Progress; cancel?(): void }>();
  /** Ends the asking for leases. */
  readonly #draining = new AbortController();
  /** Ends everything. */
  readonly #stopped = new AbortController();
  #leaseMs = 0;
  #ended: News["ended"];
  #refusal: unknown;

  constructor(options: SessionOptions) {
    this.#options = options;
    this.#path = `/workers/${options.id ?? crypto.randomUUID()}`;
  }

  /** Returns how the build ended, or nothing if the worker went first. */
  async run(): Promise<News["ended"]> {
    const guarded = (work: Promise<void>): Promise<void> =>
      work.catch((error: unknown) => {
        if (this.#stopped.signal.aborted || error === this.#draining.signal.reason) return;
        this.#refusal = error;
        this.stop();
      });
    await guarded(this.#join(this.#draining.signal));
    if (this.#leaseMs > 0) {
      const beating = guarded(this.#beat());
      const { threads } = this.#options.hello;
      await Promise.all(Array.from({ length: threads }, (_, i) => guarded(this.#work(i))));
      this.stop();
      await beating;
      // If this gets lost, the coordinator notices the silence.
      // Node takes only whole milliseconds.
      const signal = AbortSignal.timeout(Math.ceil(Math.min(GREETING_MS, this.#leaseMs) / 3));
      await this.#options.link.bytes({
        method: "DELETE",
        path: this.#path,
        waitMs: GREETING_MS,
        signal,
      })
        .catch(() => {});
    }
    if (this.#refusal) throw this.#refusal;
    return this.#ended;
  }

  /** Finishes the attempts at hand, and leaves. */
  drain(): void {
    this.#draining.abort();
  }

  /** Leaves at once. */
  stop(): void {
    this.#draining.abort();
    this.#stopped.abort();
    for (const { cancel } of this.#held.values()) cancel?.();
  }

  #send<T>(call: Omit<Call, "waitMs"> & Partial<Call>): Promise<T> {
    const usual = { waitMs: this.#leaseMs / 4 || GREETING_MS, signal: this.#stopped.signal };
    return this.#options.link.json({ ...usual, ...call });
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

  /** A coordinator that was restarted, or has given the worker up, must be joined again. */
  async #tell<T extends News>(what: string, call: Partial<Call>): Promise<T | undefined> {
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

  async #beat(): Promise<void> {
    const { signal } = this.#stopped;
    while (!signal.aborted) {
      const leases = [...this.#held].map(([id, { progress }]) => ({ id, ...progress }));
      const body: Heartbeat = { leases, draining: this.#draining.signal.aborted };
      const renewal = await this.#tell<Renewal>("heartbeat", { body, urgent: true });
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
        // A lease is asked for only when work can start, so that loading never looks like lagging.
        if (job !== null && !slot) {
          slot = this.#options.openSlot(job, this.#leaseMs);
          await Promise.race([slot.ready, drained]);
        }
        const body: Ask = { thread, turn, job };
        const waitMs = holdMs(this.#leaseMs) + this.#leaseMs / 4;
        const offer = await this.#tell<Offer>("lease", { body, waitMs, signal, urgent: true });
        if (!offer) continue;
        const isSound = offer.lease ? await this.#attempt(slot!, offer.lease) : offer.job === job;
        job = offer.job;
        if (isSound) continue;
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
    const tell = (what: string, call: Partial<Call>): Promise<void> =>
      this.#send({ method: "POST", path: `/leases/${lease.id}/${what}`, ...call });
    this.#held.set(lease.id, held);
    let manifest: Manifest | undefined;
    try {
      // An estimate may overshoot, or be 0 of 0, and a heartbeat that is refused ends the worker.
      const report = ({ count, fraction }: Progress): void =>
        void (held.progress = { count, fraction: Math.min(Math.max(fraction || 0, 0), 1) });
      manifest = await Promise.race([slot.attempt(lease, report), cancelled.promise]);
      if (!manifest) return false;
      await tell("commit", { body: manifest, patienceMs: patienceMs(this.#leaseMs) });
      this.tasks++;
      return true;
    } catch (thrown) {
      if (isGone(thrown) || this.#stopped.signal.aborted) return manifest !== undefined;
      const failure = failureOf(thrown);
      await tell("failure", { body: failure }).then(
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
      message: message.slice(0, LONGEST_MESSAGE),
      stack: stack?.slice(0, LONGEST_MESSAGE),
    },
    died: thrown instanceof WorkerDeath,
  };
}
