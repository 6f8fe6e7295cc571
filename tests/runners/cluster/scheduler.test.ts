import { expect, test } from "bun:test";
import fc from "fast-check";
import { EventLog } from "../../../runners/cluster/coordinator/event_log.ts";
import { Scheduler } from "../../../runners/cluster/coordinator/scheduler.ts";
import { upTo } from "../../support/datasets.ts";
import { SEEDED } from "../../support/records.ts";

const LEASE_MS = 30_000;
const JOB = "the-job-id";
const FAILURE = { error: { name: "ShardlineError", message: "boom" }, died: false };

/** A scheduler with one round of tasks, whose time moves only in `pass`. */
function setUp(weights, { maxBackups = 1 } = {}) {
  let time = 0;
  const eventLog = new EventLog();
  const scheduler = new Scheduler({ leaseMs: LEASE_MS, maxBackups, clock: () => time, eventLog });
  const state = { commits: [], abandoned: [], started: [], outcome: undefined };
  scheduler.announce({ job: JOB });
  scheduler.run({
    tasks: weights.map((weight, index) => ({ stage: 0, index, weight, label: `task ${index}` })),
    newPrefix: () => "",
    started: (lease) => state.started.push(lease),
    progressed() {},
    retried() {},
    abandoned: (lease) => state.abandoned.push(lease),
    commit: (lease) => Promise.resolve(void state.commits.push(lease)),
  }).then(() => state.outcome = "finished", (error) => state.outcome = error.message);

  const all = [];
  function worker(name, local = false) {
    let turn = 0;
    const join = () => scheduler.registry.join(name, { name, threads: 1 }, local, time);
    join();
    const member = scheduler.registry.find(name);
    const self = {
      member,
      silent: false,
      fraction: 0,
      get lease() {
        return member.workerThread(0).lease;
      },
      get index() {
        return self.lease?.task.index;
      },
      ask(step = 1) {
        join();
        scheduler.ask(member, { thread: 0, turn: turn + step, job: JOB });
        turn += Math.max(step, 0);
        return self;
      },
      beat() {
        join();
        const leases = self.lease ? [{ id: self.lease.id, count: 0, fraction: self.fraction }] : [];
        scheduler.heartbeat(member, { leases, draining: false });
      },
      commit: () => (scheduler.commit(self.lease, {}), self.ask()),
      fail: () => (scheduler.fail(self.lease, FAILURE), self.ask()),
    };
    all.push(self);
    return self.ask();
  }

  async function pass(ms) {
    for (const end = time + ms; time < end;) {
      time = Math.min(end, time + 250);
      for (const one of all.filter(({ silent }) => !silent)) {
        one.beat();
        if (!one.lease && !one.member.workerThread(0).answer) one.ask();
      }
      scheduler.tick();
    }
    await Bun.sleep(0);
  }
  return { scheduler, eventLog, state, worker, pass };
}

test("tasks of unknown size go first, and then the largest", () => {
  const { worker } = setUp([1, 3, 0, 2]);
  expect(upTo(5).map((i) => worker(`w${i}`).index)).toEqual([2, 1, 3, 0, undefined]);
});

test("a repeated request gets the same lease, a stale one gets none, and a new one releases it", () => {
  const { worker, state } = setUp([1, 1]);
  const a = worker("a");
  const { lease } = a;
  expect([a.ask(0).lease, a.ask(-1).lease, state.started.length]).toEqual([lease, lease, 1]);
  expect([a.ask().index, state.abandoned]).toEqual([0, [lease]]);
});

test("a lease lasts while it is renewed, and then goes to another worker", async () => {
  const { scheduler, worker, pass } = setUp([1], { maxBackups: 0 });
  const [a, b] = [worker("a"), worker("b")];
  const { id } = a.lease;
  await pass(3 * LEASE_MS);
  a.silent = true;
  await pass(LEASE_MS);
  expect([a.index, b.index]).toEqual([0, undefined]);
  await pass(250);
  expect([scheduler.lease(id), a.member.gone, b.index]).toEqual([undefined, "lost", 0]);
});

test("an attempt that keeps pace gets no backup, and one that lags does", async () => {
  const { worker, pass, state } = setUp([1, 1, 1]);
  const [a, b, c] = ["a", "b", "c"].map((name) => worker(name));
  [b.fraction, c.fraction] = [0.8, 0.1];
  await pass(1000);
  a.commit();
  await pass(250);
  expect([a.index, a.lease.backup]).toEqual([2, true]);
  b.commit();
  await pass(1000);
  expect(b.index).toBeUndefined();
  const loser = c.lease;
  a.commit();
  await pass(0);
  expect([state.outcome, state.abandoned, c.member.slow]).toEqual(["finished", [loser], true]);
});

test("a slow worker gets the cheapest task, and an idle worker starts a backup of it immediately", async () => {
  const { worker, pass } = setUp([5, 4, 1, 3]);
  const [slow, fast] = [worker("slow"), worker("fast")];
  slow.member.slow = true;
  expect([slow.commit().index, fast.commit().index]).toEqual([2, 3]);
  fast.commit();
  await pass(1);
  expect(fast.index).toBe(2);
});

test("a failed task waits for a worker that has not failed at it", async () => {
  const { worker, pass, state } = setUp([2, 1], { maxBackups: 0 });
  const [broken, busy] = [worker("broken"), worker("busy")];
  expect(broken.fail().index).toBeUndefined();
  await pass(10 * LEASE_MS);
  busy.commit().commit();
  await pass(0);
  expect(state.outcome).toBe("finished");
});

test("a worker that never loads the job delays no retry, and delays the job's failure only for a while", async () => {
  const { scheduler, worker, pass, state } = setUp([1]);
  const loading = () => {
    scheduler.registry.join("loading", { name: "loading", threads: 1 }, false, 0);
    scheduler.heartbeat(scheduler.registry.find("loading"), { leases: [], draining: false });
  };
  loading();
  worker("a").fail().fail().fail();
  for (const _ of upTo(60)) {
    expect(state.outcome).toBeUndefined();
    loading();
    await pass(10_000);
  }
  expect(state.outcome).toStartWith("boom");
});

test("a lease that a draining worker does not list is released immediately", () => {
  const { scheduler, worker } = setUp([1]);
  const [a, b] = [worker("a"), worker("b")];
  scheduler.heartbeat(a.member, { leases: [], draining: true });
  scheduler.tick();
  expect([a.ask().index, b.index]).toEqual([undefined, 0]);
});

test("three workers end the job by failing at one task, however many more there are", async () => {
  const { worker, pass, state } = setUp([1]);
  const workers = upTo(10).map((i) => worker(`w${i}`));
  for (const one of workers.slice(0, 3)) one.fail();
  await pass(0);
  expect(state.outcome).toBe('boom\nGave up on task 0 after 3 attempts, on "w0", "w1", "w2"');
});

test("a lone worker's failures end the job only after a wait, unless it is the coordinator's own worker", async () => {
  for (const local of [false, true]) {
    const { worker, pass, state } = setUp([1]);
    worker("a", local).fail().fail().fail();
    await pass(14_000);
    expect(state.outcome !== undefined).toBe(local);
    await pass(1000);
    expect(state.outcome).toStartWith("boom");
  }
});

test("a worker that keeps failing gets no tasks for a while", async () => {
  const { worker, pass } = setUp(Array(9).fill(1));
  worker("busy");
  const broken = worker("broken").fail().fail().fail();
  expect(broken.index).toBeUndefined();
  await pass(1250);
  expect(broken.index).toBe(4);
});

test("a task that makes one worker after another unresponsive ends the job", async () => {
  const { worker, pass, state } = setUp([1]);
  for (const i of upTo(10)) {
    expect(state.outcome).toBeUndefined();
    worker(`w${i}`).silent = true;
    await pass(LEASE_MS + 250);
  }
  expect(state.outcome).toContain(
    "Gave up on task 0, because its worker stopped responding 10 times",
  );
});

test("events from many workers do not push an error out of the event log", () => {
  const { worker, eventLog } = setUp([1]);
  worker("broken").fail();
  for (const i of upTo(300)) worker(`w${i}`);
  expect([eventLog.events.length, eventLog.events[0].kind]).toEqual([100, "error"]);
});

test("whatever workers do, each task is committed exactly once as long as one worker is healthy", async () => {
  const moves = ["commit", "fail", "ask", "repeat", "late", "hush", "leave", "wait", "long wait"];
  await fc.assert(
    fc.asyncProperty(
      fc.array(fc.nat(3), { minLength: 1, maxLength: 12 }),
      fc.array(fc.tuple(fc.nat(3), fc.constantFrom(...moves)), { maxLength: 60, size: "max" }),
      fc.nat(2),
      async (weights, script, maxBackups) => {
        const { scheduler, worker, pass, state } = setUp(weights, { maxBackups });
        const healthy = worker("sound");
        const others = upTo(4).map((i) => worker(`w${i}`));
        let longWaits = 0;
        for (const [i, move] of script) {
          const one = others[i];
          if (move === "wait") await pass(700);
          else if (move === "long wait") await pass(longWaits++ < 3 ? LEASE_MS + 500 : 0);
          else if (move === "hush") one.silent = !one.silent;
          else if (one.member.gone === "left") continue;
          else if (move === "leave" && !one.member.gone) {
            scheduler.leave(one.member), one.silent = true;
          } else if (move === "commit" && one.lease) one.commit();
          // Three workers that fail at one task would rightly end the job.
          else if (move === "fail" && one.lease && i < 2) one.fail();
          else one.ask({ repeat: 0, late: -1 }[move] ?? 1);
        }
        for (const one of others) one.silent = true;
        for (let rounds = 0; !state.outcome && rounds < 40; rounds++) {
          while (healthy.lease) healthy.commit();
          await pass(2000);
        }
        expect(state.outcome).toBe("finished");
        expect(state.commits.map(({ task }) => task.index).sort((a, b) => a - b)).toEqual(
          upTo(weights.length),
        );
        const ended = [...state.commits, ...state.abandoned].map(({ id }) => id);
        expect(ended.sort()).toEqual(state.started.map(({ id }) => id).sort());
      },
    ),
    SEEDED,
  );
});
