// The cluster runner with real input, and with emulated buckets.

import { afterAll, describe, expect, test } from "bun:test";
import { join } from "node:path";
import { fashionMnistFiles, ROOT } from "../../scripts/fixtures.ts";
import { PROJECT } from "../runners/cluster/project.ts";
import { digestsAt, namesAt, upload } from "../support/buckets.ts";
import { canHide, clusters, untilStatus } from "../support/cluster.ts";
import { freePort, IN_PROCESS, start, succeed, until } from "../support/command.ts";
import { builtIn, digestsOf } from "../support/datasets.ts";
import { gcsEnv, setEnv, startGcs, startS3 } from "../support/emulators.ts";
import { scratchFolders } from "../support/scratch.ts";

const scratch = scratchFolders();
const { coordinate, work } = clusters(scratch);

test.skipIf(!canHide)(
  "three workers that see neither input nor source build fashion_mnist",
  async () => {
    const [folder, input] = [scratch(), fashionMnistFiles()];
    const args = ["build", "fashion_mnist", "--manual_dir", input];
    await succeed("deno", folder, [...args, "--data_dir", "local"]);
    const build = await coordinate("deno", folder, args);
    // The input may be a folder of links.
    const hidden = [folder, input, "/usr/share", join(ROOT, "datasets")];
    const workers = ["deno", "bun", "deno"].map((runtime) => work(runtime, build.url, { hidden }));
    expect(await build.done).toMatchObject({ status: 0 });
    const built = digestsOf(join(folder, "data/fashion_mnist"));
    expect(built).toEqual(digestsOf(join(folder, "local/fashion_mnist")));
    expect(Object.keys(built)).toContain("3.0.1/fashion_mnist-train.tfrecord-00000-of-00001");
    for (const { done } of workers) {
      expect((await done).stderr).toMatch(
        /finished. [1-9]\d* tasks? ran/,
      );
    }
  },
);

describe.each([["gs", startGcs], ["s3", startS3]])(
  "with a data directory in %s",
  async (_, startCloud) => {
    const cloud = await startCloud();
    afterAll(cloud.stop);

    test("workers use the bucket directly, also from a sandbox, and the bytes are local ones", async () => {
      const restore = setEnv(cloud.env);
      try {
        const local = scratch(PROJECT);
        await succeed(IN_PROCESS, local, ["build", "sample.ts"]);
        const [inputs, dataDir] = [cloud.newFolder(), cloud.newFolder()];
        await upload(
          inputs,
          Object.fromEntries(Object.entries(PROJECT).filter(([name]) => name.startsWith("rows/"))),
        );
        const totals = PROJECT["totals.ts"].replace(
          'assets.join("rows/*.csv")',
          `"${inputs}/rows/*.csv"`,
        );
        const folder = scratch({ ...PROJECT, "totals.ts": totals });
        const build = await coordinate("deno", folder, [
          "build",
          "sample.ts",
          "--data_dir",
          dataDir,
        ]);
        const env = { PAUSE_MS: "100" };
        const workers = [
          work("bun", build.url, { env }),
          work("deno", build.url, { args: ["--sandbox"] }),
        ];
        const status = await untilStatus(
          build,
          ({ job }) => job?.stages.at(-2).state === "finished",
        );
        expect(status.totals).toMatchObject({ bytesSent: 0, bytesReceived: 0, failedAttempts: 0 });
        expect(await build.done).toMatchObject({ status: 0 });
        expect(await digestsAt(`${dataDir}/sample/1.0.0`)).toEqual(digestsOf(builtIn(local)));
        expect((await namesAt(dataDir)).filter((name) => !name.startsWith("sample/1.0.0/")))
          .toEqual([]);
        for (const { done } of workers) {
          expect((await done).stderr).toMatch(/finished. [1-9]\d* tasks? ran/);
        }
      } finally {
        restore();
      }
    });
  },
);

test("a bucket that cannot be reached is warned of while it is tried again", async () => {
  const env = gcsEnv(`http://127.0.0.1:${await freePort()}`);
  const build = start(
    "bun",
    scratch(),
    ["build", "my_dataset", "--data_dir", "gs://bucket/a"],
    env,
  );
  await until(() => build.output.stderr.includes("\n"));
  build.child.kill("SIGKILL");
  expect(build.output.stderr).toMatch(
    /^Warning: Cannot use a bucket yet: .*127\.0\.0\.1.* Trying again/,
  );
});
