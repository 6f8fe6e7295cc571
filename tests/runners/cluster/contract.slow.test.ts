import { beforeAll, describe } from "bun:test";
import { clusters, TOKEN } from "../../support/cluster.ts";
import { freePort, RUNTIMES } from "../../support/command.ts";
import { scratchFolders } from "../../support/scratch.ts";
import { runnerContract } from "../contract.ts";

const scratch = scratchFolders();
const { work } = clusters(scratch);
const ports = { deno: await freePort(), bun: await freePort() };

describe.each(RUNTIMES)("under %s", (runtime) => {
  describe("on the coordinator's own threads", () => {
    runnerContract(runtime, ["--runner", "cluster", "--port", "0", "--workers", "2"], scratch);
  });

  describe("on workers that stay from build to build", () => {
    const port = String(ports[runtime]);
    beforeAll(() => {
      for (const _ of [1, 2]) work(runtime, `http://127.0.0.1:${port}`, { args: ["--stay"] });
    });
    const flags = ["--runner", "cluster", "--port", port, "--token", TOKEN, "--workers", "0"];
    // A backup would be one more try than the contract counts.
    runnerContract(runtime, [...flags, "--max_backups", "0"], scratch);
  });
});
