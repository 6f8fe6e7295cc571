// Google Cloud as Beam's client and workers see it, all on loopback.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { delimiter, join } from "node:path";
import process from "node:process";
import { json } from "node:stream/consumers";
import { ENGINES_ENV } from "../../../scripts/engines.ts";
import { ROOT } from "../../../scripts/fixtures.ts";
import { canHide } from "../../support/cluster.ts";
import { follow, startProgram } from "../../support/command.ts";
import { startGcs } from "../../support/emulators.ts";

const TOKEN = "a-test-token";

/** With a token that is still good, Google's library asks no server for another. */
const LOGIN = {
  type: "authorized_user",
  client_id: "i",
  client_secret: "s",
  refresh_token: "r",
  token: TOKEN,
  expiry: "2999-01-01T00:00:00Z",
};

/** Beam's own environment may be in the checkout, so that cannot be hidden whole. */
const CHECKOUT = ["src", "runners", "datasets", "wasm", "node_modules"].map((n) => join(ROOT, n));

async function listen(server) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  return `http://127.0.0.1:${server.address().port}`;
}

/** Records in `asked` what it is asked for, and refuses it. */
function refusingProxy(asked) {
  return createServer((request, response) => {
    asked.push(request.url);
    response.writeHead(403).end();
  }).on("connect", (request, socket) => {
    asked.push(request.url);
    socket.end("HTTP/1.1 403 Forbidden\r\n\r\n");
  });
}

/** A job is `{ id, request, state, errors }`, and stays running until a test or a call ends it. */
function answer(cloud, { method, authorization, request }) {
  if (authorization !== `Bearer ${TOKEN}`) return { refusal: "UNAUTHENTICATED", message: "Who?" };
  if (method === "CreateJob") {
    if (cloud.refusal) return cloud.refusal;
    const id = `job-${cloud.jobs.length}`;
    cloud.jobs.push({ id, request, state: "JOB_STATE_RUNNING", errors: [] });
    return { ...request.job, id, currentState: "JOB_STATE_PENDING" };
  }
  const job = cloud.jobs.find(({ id, request: { projectId, location } }) =>
    id === request.jobId && projectId === request.projectId && location === request.location
  );
  if (!job) return { refusal: "INVALID_ARGUMENT", message: "There is no such job" };
  if (job.refusal) return job.refusal;
  if (method === "UpdateJob") job.state = request.job.requestedState;
  if (method !== "ListJobMessages") return { id: job.id, currentState: job.state };
  const about = { time: "2020-01-01T00:00:00Z", messageImportance: "JOB_MESSAGE_ERROR" };
  return { jobMessages: job.errors.map((messageText) => ({ ...about, messageText })) };
}

/**
 * `python` has Beam with Google's libraries. It gives:
 *
 * - `env`: what a command needs in order to use the mocks, and to reach nothing else.
 * - `jobs`: those that were created. While `refusal` is set, that is the answer instead.
 * - `work(job, hidden)`: runs a job on a worker that sees neither the checkout nor `hidden`.
 * - `strays()`: the other hosts that anything has tried.
 */
export async function startDataflow(python, scratch) {
  const gcs = await startGcs();
  await fetch(`${gcs.url}/storage/v1/b`, { method: "POST", body: '{ "name": "bucket" }' });
  const proxied = [];
  const proxy = refusingProxy(proxied);
  const service = createServer(async (request, response) => {
    response.end(JSON.stringify(answer(cloud, await json(request))));
  });
  const proxyUrl = await listen(proxy);
  // Beam asks `gcloud` for a region, and the machine's own may have one, or go and look.
  const home = scratch({ "login.json": JSON.stringify(LOGIN), gcloud: "#!/bin/sh\n", strays: "" });
  chmodSync(join(home, "gcloud"), 0o755);
  const confined = {
    ...gcs.env,
    ...Object.fromEntries(
      Object.entries({
        http_proxy: proxyUrl,
        https_proxy: proxyUrl,
        grpc_proxy: proxyUrl,
        all_proxy: proxyUrl,
        no_proxy: "127.0.0.1,localhost",
      }).flatMap(([name, value]) => [[name, value], [name.toUpperCase(), value]]),
    ),
    PATH: home + delimiter + process.env.PATH,
    PYTHONPATH: join(import.meta.dirname, "site"),
    MOCK_STRAYS: join(home, "strays"),
    CLOUDSDK_CONFIG: home,
    NO_GCE_CHECK: "true",
    PIP_NO_INDEX: "1",
    PIP_DISABLE_PIP_VERSION_CHECK: "1",
    DENO_NO_UPDATE_CHECK: "1",
  };
  const front = follow(
    spawn(python, [join(import.meta.dirname, "front.py"), await listen(service)], {
      env: { ...process.env, ...confined },
    }),
  );
  const [address] = await Promise.race([
    once(front.child.stdout, "data"),
    front.done.then(({ stderr }) => Promise.reject(new Error(`The mock has ended:\n${stderr}`))),
  ]);

  async function work(job, hidden) {
    const folder = scratch();
    const { pipelineUrl } = job.request.job.environment.sdkPipelineOptions.options;
    const hide = 'while [ "$1" != -- ]; do mount -t tmpfs none "$1" || exit 9; shift; done; shift';
    const variables = Object.entries({ ...confined, HOME: folder, TMPDIR: folder });
    const { status, stderr } = await startProgram([
      ...canHide
        ? ["unshare", "-rm", "sh", "-c", `${hide}; exec "$@"`, "sh", ...CHECKOUT, ...hidden, "--"]
        : [],
      ...["env", "-i", ...variables.map((pair) => pair.join("="))],
      ...[python, join(import.meta.dirname, "worker.py"), pipelineUrl],
    ], folder).done;
    if (status !== 0) job.errors.push(stderr);
    job.state = status === 0 ? "JOB_STATE_DONE" : "JOB_STATE_FAILED";
    return folder;
  }

  const cloud = {
    env: {
      ...ENGINES_ENV,
      ...confined,
      MOCK_DATAFLOW: address.trim(),
      GOOGLE_APPLICATION_CREDENTIALS: join(home, "login.json"),
      CLOUDSDK_COMPUTE_REGION: "us-central1",
    },
    gcs,
    jobs: [],
    refusal: undefined,
    work,
    strays: () => [...proxied, ...readFileSync(confined.MOCK_STRAYS, "utf8").match(/.+/g) ?? []],
    async stop() {
      front.child.kill("SIGKILL");
      for (const server of [proxy, service]) server.close();
      await gcs.stop();
    },
  };
  return cloud;
}
