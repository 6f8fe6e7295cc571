// Choosing an engine, and the errors that are raised before one is installed.

import { afterAll, expect, test } from "bun:test";
import { chmodSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { Buffer } from "node:buffer";
import fc from "fast-check";
import { parseMaster, readConfFolder } from "../../../runners/flink/cluster.ts";
import { pinVersion } from "../../../runners/shared/external/driver/tools.ts";
import { withRetries } from "../../../runners/spark/master.ts";
import { foldBeamOptions } from "../../../src/options/beam_options.ts";
import { parseJobOptions } from "../../../src/options/job_options.ts";
import { UsageError } from "../../../src/platform/errors.ts";
import { DEFAULT_HOST } from "../../../src/runners.ts";
import { freePort, shardline, succeed } from "../../support/command.ts";
import { SEEDED } from "../../support/records.ts";
import { scratchFolders } from "../../support/scratch.ts";

const scratch = scratchFolders();
const parse = (options) => parseJobOptions(options, DEFAULT_HOST).settings();
const fold = (options, warnings = []) => foldBeamOptions(options, (line) => warnings.push(line));

test("Beam's options for Flink and Spark map to ours", () => {
  const warnings = [];
  const flink = "runner=FlinkRunner,flink_version=2.2,flink_conf_dir=conf,flink_master=h:1," +
    "parallelism=8,a.b=c\\,d,environment_type=LOOPBACK";
  expect(fold({ beamPipelineOptions: flink, flinkConf: { "e.f": 1 } }, warnings)).toEqual({
    runner: "flink",
    flinkVersion: "2.2",
    flinkConfDir: "conf",
    flinkMaster: "h:1",
    parallelism: 8,
    flinkConf: { "a.b": "c,d", "e.f": 1 },
  });
  expect(warnings).toEqual([expect.stringContaining('flink runner ignores "environment_type"')]);
  const spark = ["--spark_master_url", "spark://a:1,b:2", "--parallelism=-1", "--spark.x=1,2"];
  expect(fold({ runner: "spark", beamPipelineOptions: spark })).toEqual({
    runner: "spark",
    sparkMasterUrl: "spark://a:1,b:2",
    sparkConf: { "spark.x": "1,2" },
  });
});

test("the Beam runner gets its options unchanged, whichever runner they name", () => {
  const dataflow = "runner=DataflowRunner,experiments=a=1,experiments=b,no_use_public_ips";
  expect(fold({ beamPipelineOptions: dataflow })).toEqual({
    runner: "beam",
    beamPipelineOptions: dataflow.split(",").map((option) => `--${option}`),
  });
  const words = ["--runner=FlinkRunner", '--labels={"a":"b","c":"d"}'];
  expect(fold({ runner: "beam", beamPipelineOptions: words }))
    .toEqual({ runner: "beam", beamPipelineOptions: words });
});

test.each([
  [{ runner: "spark", beamPipelineOptions: "runner=flink" }, "and --runner disagree"],
  [
    { sparkConf: { "a.b": "1" }, beamPipelineOptions: "runner=spark,a.b=2" },
    "--spark_conf disagree",
  ],
  [{ beamPipelineOptions: "runner=flink,parallelism=many" }, "parallelism must be a whole number"],
  [{ beamPipelineOptions: [7] }, "is a list of name=value, but has"],
  [{ flinkMaster: "h:1" }, "--flink_master needs --runner flink"],
  [{ runner: "beam", parallelism: 2 }, "--parallelism needs --runner flink or spark"],
  [{ runner: "flink", parallelism: 40_000 }, "from 1 to 32,768"],
  [{ runner: "flink", flinkVersion: 2.2 }, "--flink_version must be a version"],
  [{ runner: "beam", beamVersion: "2 --pre" }, "--beam_version must be a version"],
  [{ runner: "spark", sparkMasterUrl: "--help" }, "--spark_master_url must be an address"],
  [{ runner: "spark", sparkConf: ["a=b"] }, "--spark_conf must be names with their values"],
])("%j is refused", (options, message) => {
  expect(() => parse(fold(options))).toThrow(message);
});

test("any text parses as Beam's options or is a usage error", () => {
  const parts = [
    "runner",
    "=",
    ",",
    "--",
    "flink",
    "beam",
    "parallelism",
    "a.b",
    "__proto__",
    " ",
    "1",
  ];
  const text = fc.array(fc.constantFrom(...parts)).map((all) => all.join(""));
  fc.assert(
    fc.property(fc.oneof(text, fc.array(text)), (beamPipelineOptions) => {
      try {
        expect(parse(fold({ beamPipelineOptions })).runners).toBeDefined();
      } catch (error) {
        expect(error).toBeInstanceOf(UsageError);
      }
    }),
    SEEDED,
  );
});

test("masters and versions are read as their users write them", () => {
  const origin = (master) => parseMaster(master)?.origin;
  expect(
    ["[auto]", "[local]", "h", "h:80", "h:9/", "https://h", "[::1]:7", "http://h:8081/#/overview"]
      .map(origin),
  )
    .toEqual([
      undefined,
      undefined,
      "http://h:8081",
      "http://h",
      "http://h:9",
      "https://h",
      "http://[::1]:7",
      "http://h:8081",
    ]);
  expect(() => parseMaster("http://h/flink")).toThrow("must be a REST address");
  expect(
    ["local", "local[*]", "local[3]", "local[3,1]", "yarn"].map((url) => withRetries(url, "4")),
  )
    .toEqual(["local[1,4]", "local[*,4]", "local[3,4]", "local[3,1]", "yarn"]);
  const warnings = [];
  const pin = (given) =>
    pinVersion("X", given, ["1.20.5", "2.0.2", "2.2.1"], {
      logger: { warn: (line) => warnings.push(line) },
    });
  expect(["1.20", "2", "2.2.0", "2.10.0"].map(pin)).toEqual(["1.20.5", "2.2.1", "2.2.0", "2.10.0"]);
  expect(warnings).toEqual([expect.stringContaining("X 2.10.0 has not been tested")]);
  for (const old of ["1.2", "1.9.3"]) {
    expect(() => pin(old)).toThrow("Supported versions: 1.20, 2.0, 2.2");
  }
});

test.each([
  ["execution.target: remote\n", "remote"],
  [
    "a: 1\r\nexecution:\r\n  # Ours\r\n  attached: true\r\n\r\n  target: 'yarn-session'\r\n",
    "yarn-session",
  ],
  [
    "execution:\n  attached: true\nother:\n  target: remote\n# execution.target: remote\n",
    undefined,
  ],
])("the cluster of the config.yaml %j is found", async (text, target) => {
  const { settings } = await readConfFolder(scratch({ "config.yaml": text }));
  expect(settings["execution.target"]).toBe(target);
});

test("a flink-conf.yaml is read with its comments, quotes and old code page", async () => {
  const text =
    '# Café\rparallelism.default: "3" # Ours\r\n#a: 1\nb: # None\nc.d : hdfs://e:1/f g \n';
  const folder = scratch({ "flink-conf.yaml": Buffer.from(text, "latin1") });
  expect((await readConfFolder(folder)).settings)
    .toEqual({ "parallelism.default": "3", "c.d": "hdfs://e:1/f g" });
});

const server = Bun.serve({
  hostname: "127.0.0.1",
  port: 0,
  fetch: ({ headers }) =>
    headers.get("host").startsWith("localhost")
      ? Response.json({ "flink-version": "2.1.0" })
      : new Response("<h1>Welcome</h1>"),
});
afterAll(() => server.stop(true));
const closed = await freePort();

/** A machine whose only programs are these scripts. */
function machineWith(programs) {
  const bin = scratch(programs);
  for (const name of Object.keys(programs)) chmodSync(join(bin, name), 0o755);
  const unset = { JAVA_HOME: "", FLINK_HOME: "", SPARK_HOME: "", SHARDLINE_PYTHON: "" };
  return { ...unset, PATH: bin, SHARDLINE_CACHE_DIR: scratch() };
}
const jdk = (version) => ({ javac: `#!/bin/sh\necho javac ${version}` });

test.each([
  [["flink"], {}, /Flink 2\.2\.1 needs a JDK of Java 11 or later.*\n.*no program "javac"/],
  [["spark"], jdk("11.0.2"), /needs a JDK of Java 17 or later.*\n.*javac 11\.0\.2/],
  [["spark"], jdk("17.0.1"), /Python 3\.10 or later.* to install Spark.*\n.*no program "python3"/],
  [["beam"], { python3: "#!/bin/sh\necho Python 3.8" }, /is needed for Beam.*\n.*is Python 3\.8/],
  [
    ["beam"],
    { python3: '#!/bin/sh\n[ "$1" = -c ] && echo Python 3.12 && exit; echo No room >&2; exit 1' },
    /Cannot install Beam .*\n {2}No room/,
  ],
  [["flink", "--flink_conf_dir=."], {}, /needs a folder with config\.yaml or flink-conf\.yaml/],
  [["flink", "--worker_runtime=absent"], {}, /Cannot read absent: there is no such file/],
  [
    ["flink", `--flink_master=127.0.0.1:${closed}`],
    {},
    /at http:\S+: expected Flink's REST API, but nothing/,
  ],
  [
    ["flink", `--flink_master=127.0.0.1:${server.port}`],
    {},
    new RegExp(
      `:${server.port}: expected Flink's REST API, but another server answered, with status 200`,
    ),
  ],
  [
    ["flink", `--flink_master=localhost:${server.port}`, "--flink_version=2.2"],
    {},
    /runs Flink 2\.1\.0, but/,
  ],
  [
    ["spark", `--spark_master_url=spark://127.0.0.1:${closed}`],
    {},
    /expected a Spark master, but nothing/,
  ],
  [
    ["spark", `--spark_master_url=spark://127.0.0.1:${server.port}`],
    {},
    new RegExp(`:${server.port}: expected a Spark master, but another server answered`),
  ],
])(
  "case %#: the missing tool is reported, and nothing is left half installed",
  async (flags, programs, message) => {
    const env = machineWith(programs);
    const { status, stderr } = await shardline("deno", scratch(), [
      "build",
      "my_dataset",
      "--runner",
      ...flags,
    ], env);
    expect(stderr).toMatch(message);
    expect(status).toBeGreaterThan(0);
    expect(
      readdirSync(env.SHARDLINE_CACHE_DIR, { recursive: true }).filter((name) =>
        name.includes("/")
      ),
    ).toEqual([]);
  },
);

test("a local build, a dry run and an already built dataset need no external engine", async () => {
  const [folder, env] = [scratch(), machineWith({})];
  for (const flags of [["--runner=flink", "--dry_run"], [], ["--runner=spark"]]) {
    await succeed("bun", folder, ["build", "my_dataset", ...flags], env);
  }
  expect(readdirSync(env.SHARDLINE_CACHE_DIR)).toEqual([]);
});
