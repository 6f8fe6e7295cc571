/** A thread or a process ended in the middle of a call. The message completes "because …". */
export class WorkerDeath extends Error {
  /** What happened to the worker, as in "exited with code 1". */
  readonly how: string;
  readonly outOfMemory: boolean;

  constructor(how: string, outOfMemory = false) {
    super(`its worker ${how}`);
    this.how = how;
    this.outOfMemory = outOfMemory;
  }
}

export function outOfMemory(): WorkerDeath {
  return new WorkerDeath("ran out of memory", true);
}
