import { type Runners, thenClose } from "../../engine/driver/runners.ts";
import { CLUSTER_OPTIONS } from "../../options/cluster_options.ts";
import { ENGINE_OPTIONS } from "../../options/external_engine_options.ts";
import type { ComponentOptions } from "./options.ts";

const LAUNCH_OPTIONS = [
  "workers",
  "memoryMb",
  "maxWorkerMemoryMb",
  ...CLUSTER_OPTIONS,
  ...ENGINE_OPTIONS,
] as const;

/**
 * Lets components with the same `LAUNCH_OPTIONS` share a launcher, so that a cluster's workers stay
 * connected from one component to the next. Each runner has at most one launcher at a time, because
 * two would need the same port.
 */
export class SharedRunners {
  readonly #signal: AbortSignal | undefined;
  readonly #open = new Map<unknown, { key: string; runners: Runners }>();

  constructor(signal: AbortSignal | undefined) {
    this.#signal = signal;
  }

  /**
   * Returns the open runners if they have the same options. Otherwise closes them and returns
   * `own`.
   */
  async share(options: ComponentOptions, own: Runners): Promise<Runners> {
    const key = JSON.stringify(LAUNCH_OPTIONS.map((name) => options[name]));
    const open = this.#open.get(options.runner);
    if (open?.key === key) return open.runners;
    this.#open.set(options.runner, { key, runners: own });
    await open?.runners.close("finished");
    return own;
  }

  /** Runs all components, and then shuts down their launchers. */
  during<T>(components: () => Promise<T>): Promise<T> {
    return thenClose(components, this.#signal, async (outcome) => {
      for (const { runners } of this.#open.values()) await runners.close(outcome);
    });
  }
}
