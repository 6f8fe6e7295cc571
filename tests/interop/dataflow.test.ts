// Beam's real DataflowRunner, against mocks of the service and of the bucket.

import { afterAll, afterEach, expect, test } from "bun:test";
import { execFileSync } from "node:child_process";
import { chmodSync, existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { BEAM_VERSION, DENO_VERSION, denoForContainers } from "../../runners/beam/beam.ts";
import { writeOwnCode } from "../../runners/shared/external/driver/own_code.ts";
import { installEngines } from "../../scripts/engines.ts";
import { dumpOf, withMirror } from "../../scripts/wikipedia_mirror.ts";
import { AS_TFDS, bzip2, DROPPED, exported, page } from "../datasets/wikipedia_cases.ts";
import { PROJECT } from "../runners/cluster/project.ts";
import { mockServers } from "../storage/cloud_mock.ts";
import { zip } from "../support/archives.ts";
import { digestsAt, namesAt, textAt } from "../support/buckets.ts";
import {
  BOTH_RUNTIMES,
  launcher,
  start,
  startProgram,
  succeed,
  until,
} from "../support/command.ts";
import { builtIn, datasetSource, digestsOf } from "../support/datasets.ts";
import { setEnv } from "../support/emulators.ts";
import { processesWith } from "../support/engines.ts";
import { scratchFolders, writeFiles } from "../support/scratch.ts";
import { startDataflow } from "./dataflow/service.ts";

const scratch = scratchFolders();
const serve = mockServers();
const cloud = await startDataflow((await installEngines()).beamForCloud, scratch);
afterAll(setEnv(cloud.gcs.env));
afterAll(cloud.stop);

const builds = [];
afterEach(() => {
  for (const { child } of builds.splice(0)) child.kill("SIGKILL");
  cloud.jobs.length = 0;
  cloud.refusal = undefined;
  expect(cloud.strays()).toEqual([]);
});

const TINY = { "sample.ts": datasetSource("return { train: range(3).map((n) => [n, { n }]) };") };
/** The number of that machine in a program's header. */
const X86_64 = 62;
const KIT_WHEEL = expect.stringMatching(/^shardline_kit-[\d.]+-py3-none-any\.whl$/);

/** A Python package with one empty module, as a file by its name. */
function wheelOf(name) {
  const about = `${name}-1.dist-info`;
  return {
    [`wheels/${name}-1-py3-none-any.whl`]: zip([
      [`${name}.py`],
      [`${about}/METADATA`, `Metadata-Version: 2.1\nName: ${name}\nVersion: 1\n`],
      [`${about}/WHEEL`, "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n"],
      [`${about}/RECORD`],
    ]),
  };
}

/** The command's temporary files go into its folder, which a worker does not see. */
function launch(runtime, folder, args, env) {
  const own = { TMPDIR: folder, PIP_FIND_LINKS: join(folder, "wheels") };
  const build = { ...start(runtime, folder, args, { ...cloud.env, ...own, ...env }), folder };
  builds.push(build);
  return build;
}

function buildSample(options = [], { files = TINY, env, dataDir = cloud.gcs.newFolder() } = {}) {
  const all = [
    "runner=DataflowRunner",
    "project=my-project",
    "temp_location=gs://bucket/temp",
    ...options,
  ];
  const args = ["build", "sample.ts", `--data_dir=${dataDir}`, `--beam_pipeline_options=${all}`];
  return { ...launch("bun", scratch(files), args, env), dataDir };
}

async function jobOf({ child, output }) {
  await until(() => output.stderr.includes("Submitted job job-0") || child.exitCode !== null);
  if (cloud.jobs.length !== 1) throw new Error(`There is not one job:\n${output.stderr}`);
  return cloud.jobs[0];
}

/** Lets the mock run the job. Gives what its worker found in the pipeline, and has installed. */
async function finish(build, job) {
  const folder = await cloud.work(job, [build.folder]);
  expect(job.errors).toEqual([]);
  expect(await build.done).toMatchObject({ status: 0 });
  return JSON.parse(readFileSync(join(folder, "found.json"), "utf8"));
}

async function failureOf({ done }) {
  const { status, stderr } = await done;
  expect({ status, stderr }).toMatchObject({ status: 1 });
  return stderr;
}

/** All that a command starts inherit its variables. */
const processesOf = ({ folder }) => processesWith("PIP_FIND_LINKS", join(folder, "wheels"));

test("TFDS's command for Dataflow gives a job whose staged files build the same bytes", async () => {
  const folder = scratch({ "requirements.txt": "needed==1\n", ...wheelOf("needed") });
  const pages = AS_TFDS.map(([title, markup], i) => page(i + 1, title, markup));
  const parts = [pages.slice(0, 10), pages.slice(10)].map((some) => exported(...DROPPED, ...some));
  const build = await withMirror(dumpOf(parts.map((part) => bzip2(part))), async (url) => {
    const env = { WIKIPEDIA_MIRROR: url };
    await succeed("deno", folder, ["build", "wikipedia/20200301.en"], env);
    const build = launch("deno", folder, [
      "build",
      "wikipedia/20200301.en",
      "--data_dir=gs://bucket/tensorflow_datasets",
      "--beam_pipeline_options=runner=DataflowRunner,project=p,job_name=j,staging_location=gs://bucket/binaries,temp_location=gs://bucket/temp,requirements_file=requirements.txt",
    ], { ...env, MOCK_PROJECT: "p" });
    await jobOf(build);
    return build;
  });

  const [job] = cloud.jobs;
  const { sdkPipelineOptions: { options }, workerPools: [pool] } = job.request.job.environment;
  const staging = options.staging_location;
  const image = pool.workerHarnessContainerImage;
  expect(job.request).toMatchObject({
    projectId: "p",
    location: "us-central1",
    job: {
      name: "j",
      type: "JOB_TYPE_BATCH",
      environment: { version: { job_type: "FNAPI_BATCH" } },
    },
  });
  expect(options).toMatchObject({
    runner: "DataflowRunner",
    project: "p",
    job_name: "j",
    region: "us-central1",
    staging_location: expect.stringMatching(/^gs:\/\/bucket\/binaries\/j\.[\d.]+$/),
    temp_location: expect.stringMatching(/^gs:\/\/bucket\/temp\/j\.[\d.]+$/),
    requirements_file: "requirements.txt",
    pipelineUrl: `${staging}/pipeline.pb`,
  });
  expect(image).toMatch(new RegExp(`/beam_python3\\.\\d+_sdk:${BEAM_VERSION}$`));

  const staged = await namesAt(staging);
  expect(staged).toEqual([
    "extra_packages.txt",
    "needed-1-py3-none-any.whl",
    "pickled_main_session",
    "pipeline.pb",
    "requirements.txt",
    KIT_WHEEL,
    "submission_environment_dependencies.txt",
  ]);
  expect([...pool.packages.map(({ name }) => name), "pipeline.pb"].sort()).toEqual(staged);
  expect(await textAt(`${staging}/requirements.txt`)).toBe("needed==1\n");

  const found = await finish(build, job);
  const kit = join(found.packages, "shardline_kit");
  const stages = readFileSync(join(kit, "stages"), "utf8").match(/^\S+/gm);
  expect(stages.length).toBeGreaterThan(2);
  expect(found).toMatchObject({ image, isExecutable: true });
  expect(found.steps).toMatchObject(stages.flatMap((name, i) => [
    { name: `start ${name}`, reads: [], awaits: [] },
    { name: `plan ${name}`, reads: [`start ${name}`], awaits: i > 0 ? [stages[i - 1]] : [] },
    { name: `deal ${name}`, reads: [`plan ${name}`], urn: "beam:transform:reshuffle:v1" },
    { name, reads: [`deal ${name}`], awaits: [] },
  ]));
  expect(readdirSync(kit)).toEqual(expect.arrayContaining(["bundle", "runtime", "start"]));
  expect(existsSync(join(found.packages, "needed.py"))).toBe(true);

  const built = "wikipedia/20200301.en/1.0.0";
  const digests = await digestsAt(`gs://bucket/tensorflow_datasets/${built}`);
  expect(digests).toEqual(digestsOf(join(folder, "data", built)));
  expect(Object.keys(digests)).toContain("wikipedia-train.tfrecord-00000-of-00001");
  expect(build.output.stderr).toMatch(/redirects\D+4\b/);
});

test("options arrive as they are, and the user's packages and inputs travel", async () => {
  const image = "registry.example/team/image:1";
  const files = { ...PROJECT, ...wheelOf("extra") };
  const build = buildSample([
    "region=europe-west4",
    `sdk_container_image=${image}`,
    "experiments=first",
    "experiments=second=2",
    "extra_package=wheels/extra-1-py3-none-any.whl",
  ], { files });
  const job = await jobOf(build);
  const { experiments, sdkPipelineOptions, workerPools: [pool] } = job.request.job.environment;
  expect(job.request.location).toBe("europe-west4");
  expect(pool.sdkHarnessContainerImages).toMatchObject([{ containerImage: image }]);
  expect(experiments.slice(0, 2)).toEqual(["first", "second=2"]);
  const extras = await textAt(`${sdkPipelineOptions.options.staging_location}/extra_packages.txt`);
  expect(extras.match(/.+/g)).toEqual(["extra-1-py3-none-any.whl", KIT_WHEEL]);

  const found = await finish(build, job);
  expect(found.image).toBe(image);
  expect(existsSync(join(found.packages, "extra.py"))).toBe(true);
  const local = scratch(PROJECT);
  await succeed("bun", local, ["build", "sample.ts"]);
  expect(await digestsAt(`${build.dataDir}/sample/1.0.0`)).toEqual(digestsOf(builtIn(local)));
});

test("the image's older name works, and Ctrl-C cancels the job and leaves no process", async () => {
  const build = buildSample(["worker_harness_container_image=registry.example/old:1"]);
  const job = await jobOf(build);
  expect(job.request.job.environment.workerPools).toMatchObject([
    { workerHarnessContainerImage: "registry.example/old:1" },
  ]);
  expect(processesOf(build).length).toBeGreaterThan(1);
  build.child.kill("SIGINT");
  const { status, stderr } = await build.done;
  expect(status).toBe(130);
  expect(job.state).toBe("JOB_STATE_CANCELLED");
  expect(stderr).not.toContain("Cannot tell");
  expect(processesOf(build)).toEqual([]);
});

test("Ctrl-C before the submission does not wait for it, and creates no job", async () => {
  const { url, requests } = await serve(() => "stall");
  const files = { ...TINY, "requirements.txt": `${url}/slow-1-py3-none-any.whl\n` };
  const build = buildSample(["requirements_file=requirements.txt"], { files });
  await until(() => requests.length > 0);
  build.child.kill("SIGINT");
  const { status, stderr } = await build.done;
  expect(status).toBe(130);
  expect(readFileSync(/Its log is (.*)/.exec(stderr)[1], "utf8")).not.toContain("TimeoutError");
  expect(cloud.jobs).toEqual([]);
  expect(processesOf(build)).toEqual([]);
});

test("a job that the service fails gives the service's reason", async () => {
  const build = buildSample();
  const job = await jobOf(build);
  Object.assign(job, { state: "JOB_STATE_FAILED", errors: ["The quota of CPUs is used up."] });
  const stderr = await failureOf(build);
  expect(stderr).toMatch(/The job failed on Beam .*\n.*The quota of CPUs is used up/);
  expect(stderr).not.toContain("Cannot tell");
});

test("a job whose state can no longer be learnt is not taken for ended", async () => {
  const build = buildSample();
  (await jobOf(build)).refusal = { refusal: "PERMISSION_DENIED", message: "Not any more." };
  expect(await failureOf(build)).toMatch(/Cannot tell whether .* has cancelled job job-0/);
});

test("a job that the service refuses gives the service's reason", async () => {
  cloud.refusal = { refusal: "PERMISSION_DENIED", message: "The API is not enabled." };
  expect(await failureOf(buildSample())).toContain("403 The API is not enabled.");
});

test.each([
  ["no region", [], { CLOUDSDK_COMPUTE_REGION: "" }, "Missing required option: region"],
  ["no credentials", [], { GOOGLE_APPLICATION_CREDENTIALS: "" }, "needs Google credentials. Run"],
  ["no such bucket", ["staging_location=gs://absent/a"], {}, "Cannot stage files in gs://absent/a"],
  ["a project that cannot be", ["project=p"], {}, "Invalid Project ID (p)"],
  ["a template", ["template_location=gs://bucket/t"], {}, "With template_location, Beam would not"],
])("with %s, the command says so and creates no job", async (_, options, env, message) => {
  expect(await failureOf(buildSample(options, { env }))).toContain(message);
  expect(cloud.jobs).toEqual([]);
});

test("a data directory on the driver's disk is refused", async () => {
  expect(await failureOf(buildSample([], { dataDir: "data" })))
    .toMatch(/Dataflow's workers cannot use the work directory data.* Give --data_dir/);
});

test("a Python that is too old for Beam is named", async () => {
  const folder = scratch({ python: "#!/bin/sh\necho Python 3.10\n" });
  chmodSync(join(folder, "python"), 0o755);
  const env = { SHARDLINE_PYTHON: join(folder, "python") };
  expect(await failureOf(buildSample([], { env }))).toMatch(/needs Python 3\.11 .* is 3\.10/);
});

// With an emulator nothing logs in, but on the service that is a worker's first step.
test.each(BOTH_RUNTIMES)("a kit's code logs in at a metadata server under %s", async (runtime) => {
  const { url } = await serve(({ path, headers }) =>
    !path.includes("/storage/v1/")
      ? { headers: { "metadata-flavor": "Google" }, body: { access_token: "t", expires_in: 3600 } }
      : headers.authorization === "Bearer t"
      ? { body: { name: "file", size: "2", generation: "1" } }
      : { status: 401 }
  );
  const folder = scratch();
  await writeOwnCode(folder, ["storage/bytes.ts"]);
  writeFiles(folder, {
    "detour.ts": readFileSync(join(import.meta.dirname, "../storage/cloud_detour.ts")),
    "main.ts": `import { detour } from "./detour.ts";
      import { stat } from "./src/storage/bytes.mjs";
      detour("${url}");
      console.log(String((await stat("gs://bucket/file")).size));`,
  });
  const flags = runtime === "deno" ? ["run", "-A"] : ["--no-install"];
  const result = await startProgram([launcher(runtime)[0], ...flags, "main.ts"], folder, {
    ...cloud.env,
    STORAGE_EMULATOR_HOST: "",
    GOOGLE_APPLICATION_CREDENTIALS: "",
    HOME: folder,
    METADATA_SERVER_DETECTION: "",
    GCE_METADATA_IP: new URL(url).host,
    GCE_METADATA_HOST: new URL(url).host,
  }).done;
  expect(result).toMatchObject({ status: 0, stdout: "2\n" });
});

test("a driver on another system finds a Deno for Beam's containers", async () => {
  const restore = setEnv({ SHARDLINE_CACHE_DIR: scratch() });
  const logger = { log() {}, warn() {} };
  const deno = await denoForContainers({ logger, signal: undefined }).finally(restore);
  const header = readFileSync(deno);
  expect([header.toString("latin1", 1, 4), header.readUInt16LE(18)]).toEqual(["ELF", X86_64]);
  if (process.platform !== "linux" || process.arch !== "x64") return;
  expect(String(execFileSync(deno, ["--version"]))).toStartWith(`deno ${DENO_VERSION} `);
});
