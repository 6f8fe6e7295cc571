import { DamagedWorkError, ShardlineError } from "../../platform/errors.ts";
import { formatCount, plural } from "../../platform/text.ts";
import { watchOutages } from "../../storage/outage.ts";
import type { Origin } from "../exchange/shuffle/entry.ts";
import type { RunTarget } from "../exchange/shuffle/run.ts";
import { type Spool, SpoolWriter } from "../exchange/spool.ts";
import type { StepFailure } from "./failure.ts";

/** One element that was skipped. */
export interface Reject {
  source: string | null;
  step: string;
  reason: string;
}

/** The elements that one task skipped. */
export interface Rejected {
  count: number;
  /** The full error message of the first skipped element. */
  first: string;
  spool: Spool;
}

export function tooManyRejects(count: number, limit: number, first: string): ShardlineError {
  return new ShardlineError(
    `${first}\nThat is one of at least ${plural(count, "bad element")}, ` +
      `and --max_rejects allows ${formatCount(limit)}`,
  );
}

/**
 * Given a step's error, returns the reason why the element must not be skipped, if there is one.
 */
export type RejectVeto = (thrown: unknown) => string | undefined;

let veto: RejectVeto | undefined;

/**
 * Installs a veto, for a process in which a step may fail for reasons that do not apply on the
 * driver.
 */
export function setRejectVeto(given: RejectVeto): void {
  veto = given;
}

/** Applies the error policy within one task. The driver applies it to the sum of all tasks. */
export class Rejects {
  readonly #target: RunTarget;
  readonly #limit: number;
  readonly #within: string | undefined;
  readonly #describe: (origin: Origin | undefined) => Promise<string | undefined>;
  /** After a network outage nothing is skipped, because the element may not be at fault. */
  readonly #hadOutage = watchOutages();
  #writer: SpoolWriter | undefined;
  #count = 0;
  #first = "";

  constructor(
    target: RunTarget,
    { limit, within }: { limit: number; within: string | undefined },
    describe: (origin: Origin | undefined) => Promise<string | undefined>,
  ) {
    this.#target = target;
    this.#limit = limit;
    this.#within = within;
    this.#describe = describe;
  }

  async add(failure: StepFailure): Promise<void> {
    if (this.#limit === 0 || failure.thrown instanceof DamagedWorkError || this.#hadOutage()) {
      throw failure;
    }
    const source = await this.#describe(failure.origin);
    const reason = veto?.(failure.thrown);
    if (reason) {
      throw new ShardlineError(`${failure.explain(source, this.#within).message}\n${reason}`);
    }
    this.#first ||= failure.explain(source, this.#within).message;
    if (++this.#count > this.#limit) throw tooManyRejects(this.#count, this.#limit, this.#first);
    const reject: Reject = {
      source: source ?? null,
      step: failure.step.name,
      reason: failure.message,
    };
    await (this.#writer ??= new SpoolWriter(this.#target)).add(reject, 0, 0);
  }

  async close(): Promise<Rejected | undefined> {
    const spool = await this.#writer?.close();
    return spool && { count: this.#count, first: this.#first, spool };
  }

  async abort(): Promise<void> {
    await this.#writer?.abort();
  }
}
