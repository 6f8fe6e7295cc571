import process from "node:process";
import type { Logger, Runner, RunnerFactory, RunnerOptions } from "../../src/engine/job/runner.ts";
import { checkToken, hostFor, isLoopback } from "../../src/platform/http/access.ts";
import { listen } from "../../src/platform/http/listen.ts";
import { OWN_PLACE } from "../../src/platform/runtime/own_command.ts";
import { quote } from "../../src/platform/text.ts";
import { checkPackages } from "../shared/bundle/pack.ts";
import { createApp } from "./coordinator/app.ts";
import { Coordinator } from "./coordinator/coordinator.ts";
import { EventLog } from "./coordinator/event_log.ts";
import { HostedJob } from "./coordinator/hosted_job.ts";
import { packageJob } from "./job_package.ts";
import { KeptToken } from "./kept_token.ts";
import { ownVersion } from "./version.ts";
import { publicUrl, workerCommand } from "./worker_command.ts";

/** With more workers than this, joins and departures are not logged. The status page lists them. */
const MAX_WORKERS_LOGGED = 50;

/** Starts a coordinator for all of a command's jobs, and prints how to join it. */
export async function launchCluster(
  options: RunnerOptions,
  logger: Logger,
): Promise<RunnerFactory> {
  const { workers, attachments, coordinator: settings } = options;
  const host = hostFor(settings.host);
  const generated = settings.token === undefined ? new KeptToken(settings.port) : undefined;
  const token = generated?.text ?? checkToken(settings.token!);
  const tls = settings.tls && await (await import("./tls.ts")).readKeyPair(settings.tls);
  await checkPackages(attachments);

  function logIfIdle(): void {
    if (workers === 0 && coordinator.scheduler.registry.size === 0) {
      logger.log("Waiting for a worker");
    }
  }
  let [ended, someoneStays] = [false, false];
  const eventLog = new EventLog(({ kind, worker, message }, { local, hello }) => {
    someoneStays ||= hello.stays;
    if (ended || local || coordinator.scheduler.registry.size > MAX_WORKERS_LOGGED) return;
    if (["joined", "left", "lost"].includes(kind)) {
      logger.log(`Worker ${quote(worker)} ${message}`);
      logIfIdle();
    }
  });
  const version = await ownVersion();
  const coordinator = new Coordinator({ ...settings, version, eventLog });
  const localId = crypto.randomUUID();
  const app = createApp(coordinator, { token, localId });
  const server = await listen(app, {
    host,
    port: settings.port,
    tls: tls && { cert: tls.cert, key: tls.key },
  })
    .catch(async (error: unknown) => {
      await coordinator.close("stopped");
      throw error;
    });

  const url = publicUrl(server.url, tls?.certificate);
  if (generated && !generated.keep()) {
    logger.warn("Cannot save the token, so workers will need the new one after a restart.");
  }
  if (!isLoopback(host) && !tls) {
    logger.warn(
      "Plain HTTP shows the token, the code and the data to the network. " +
        "Unless you trust it, give --tls_cert and --tls_key, or use an SSH tunnel.",
    );
  }
  logger.log(
    [
      `Watch the build at ${url}/ (the password is the token).`,
      ...isLoopback(host) ? ["Only this machine can join. For others, give --host 0.0.0.0."] : [],
      `To add a worker, ${generated ? "" : "set SHARDLINE_TOKEN and "}run this in ${OWN_PLACE}:`,
    ].join("\n"),
  );
  // Print the token only to stdout, because stderr is what ends up in logs.
  process.stdout.write(`${workerCommand(url, generated?.text)}\n`);

  const local = workers === 0 ? undefined : (await import("./worker/local_worker.ts"))
    .startLocalWorker(coordinator, options, { app, token, id: localId });

  const runner: Runner = {
    async run(submission) {
      // Use the current job's logger, which knows how to print around its progress bar.
      logger = submission.portable!.logger;
      const jobPackage = await packageJob(
        submission.portable!,
        submission.job.locate("."),
        options,
      );
      logIfIdle();
      await coordinator.run(new HostedJob(submission, jobPackage));
    },
    // Nothing to stop: all leases have ended by the time `run` returns.
    close: () => Promise.resolve(),
  };
  return {
    newRunner: () => runner,
    async close(outcome) {
      ended = true;
      await local?.stop();
      await coordinator.close(outcome);
      await server.close();
      if (outcome !== "stopped" && !someoneStays) await generated?.forget();
    },
  };
}
