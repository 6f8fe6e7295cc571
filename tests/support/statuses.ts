// Snapshots of a coordinator. Each function takes the fields that differ from an ordinary one.

export const NOW = 1_800_000_000;

export function stage({ tasks, ...fields } = {}) {
  return {
    name: "encode",
    title: "Making examples",
    unit: "example",
    state: "waiting",
    tasks: { pending: 0, running: 0, finished: 0, kept: 0, ...tasks },
    count: 0,
    fraction: 0,
    seconds: 0,
    rate: 0,
    retries: 0,
    backups: 0,
    ...fields,
  };
}

export function lease(fields) {
  return {
    label: "train-007.csv",
    seconds: 4.2,
    count: 900,
    fraction: 0.3,
    backup: false,
    ...fields,
  };
}

export function worker(number, fields) {
  return {
    id: `id${number}`,
    name: `node-${number}`,
    runtime: "deno 2.9.6",
    state: "working",
    slow: false,
    threads: 4,
    joinedAt: NOW - 90,
    lastSeenAt: NOW - 1,
    finishedTasks: 12,
    failedTasks: 0,
    rate: 5200,
    leases: [lease()],
    ...fields,
  };
}

export function event(secondsAgo, kind, message, worker = "node-1") {
  return { at: NOW - secondsAgo, kind, worker, message };
}

export const TRACE =
  `Cannot encode feature "label" of example "17.jpeg": "dgo" is not one of "dog", "cat"
  in step "map" (pets.ts:14), split "train"
    at toExample (file:///home/ada/pets/pets.ts:14:11)`;

export function job(fields) {
  return {
    name: "pets:1.0.0",
    state: "running",
    startedAt: NOW - 95,
    seconds: 95,
    stages: [
      stage({
        name: "scan",
        title: "Scanning input",
        unit: "part",
        state: "finished",
        tasks: { finished: 6, kept: 2 },
        count: 8,
        fraction: 1,
        seconds: 3,
        rate: 2,
      }),
      stage({ name: "regroup", title: "Merging runs", state: "finished", fraction: 1 }),
      stage({
        state: "running",
        tasks: { pending: 70, running: 7, finished: 43 },
        count: 1_200_000,
        fraction: 0.4,
        seconds: 60,
        rate: 20_000,
        retries: 3,
        backups: 1,
      }),
      stage({ name: "keys", title: "Checking keys", unit: "key" }),
      stage({ name: "shards", title: "Writing shards" }),
    ],
    counters: [{ name: "blurred", value: 1234 }, { name: "hours of sound", value: 0.1 + 0.2 }],
    error: null,
    ...fields,
  };
}

export function status(fields) {
  return {
    version: "0.1.0",
    startedAt: NOW - 100,
    now: NOW,
    job: job(),
    workers: [
      worker(1, {
        leases: [1, 2, 3, 9].map((n) => lease({ label: `train-00${n}.csv`, seconds: n })),
      }),
      worker(2, { runtime: "bun 1.4.5", leases: [lease({ backup: true })] }),
      worker(3, { slow: true, rate: 260, leases: [lease({ seconds: 41, fraction: 0 })] }),
      worker(4, { state: "resting", failedTasks: 3, rate: 0, leases: [] }),
      worker(5, { state: "lost", lastSeenAt: NOW - 35, rate: 0, leases: [] }),
    ],
    events: [
      event(90, "joined", "joined with 4 threads"),
      event(30, "error", TRACE, "node-4"),
      event(5, "lost", "was silent for 30 s", "node-5"),
      event(4, "backup", "backs up train-007.csv", "node-2"),
    ],
    totals: {
      leases: 61,
      commits: 49,
      discardedCommits: 2,
      expiredLeases: 4,
      failedAttempts: 3,
      backups: 1,
      bytesSent: 3 * 2 ** 30,
      bytesReceived: 5 * 2 ** 20,
    },
    ...fields,
  };
}

/** A coordinator that has only just started. */
export function emptyStatus() {
  const totals = Object.fromEntries(Object.keys(status().totals).map((name) => [name, 0]));
  return status({ job: null, workers: [], events: [], totals });
}

/** 1,000 workers, of which three late ones need attention. */
export function crowdedStatus() {
  const odd = {
    700: { slow: true },
    800: { state: "lost", leases: [] },
    900: { state: "resting", leases: [] },
  };
  return status({ workers: Array.from({ length: 1000 }, (_, i) => worker(i, odd[i])) });
}

/** `text` is in every place that a user or a worker can fill. */
export function statusSaying(text) {
  const running = job().stages[2];
  return status({
    job: job({
      name: text,
      error: text,
      counters: [{ name: text, value: 1 }],
      stages: [{ ...running, name: text, title: text, unit: text }],
    }),
    workers: [worker(1, { id: text, name: text, runtime: text, leases: [lease({ label: text })] })],
    events: [event(2, "error", text, text), event(1, "joined", text, text)],
  });
}
