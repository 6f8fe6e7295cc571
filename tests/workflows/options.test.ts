import { expect, test } from "bun:test";
import { mergeOptions, toComponentOptions } from "../../src/workflows/workflow/options.ts";

function merged(...layers) {
  const warnings = [];
  const options = mergeOptions(
    layers.map((layer) => toComponentOptions("test", layer)),
    (text) => warnings.push(text),
  );
  return warnings.length > 0 ? { ...options, warnings } : options;
}

const FLINK = ["--runner=FlinkRunner", "--flink_master", "a:8081", "--parallelism=8"];
const flink = { runner: "flink", flinkMaster: "a:8081", parallelism: 8 };

test.each([
  ["nothing is local", [{}, {}], { runner: "local" }],
  ["a component adds", [{ workers: 2 }, { memoryMb: 9 }], {
    runner: "local",
    workers: 2,
    memoryMb: 9,
  }],
  ["its own value wins", [FLINK, ["--parallelism=2"]], { ...flink, parallelism: 2 }],
  ["our spelling wins over Beam's", [FLINK, { parallelism: 2 }], { ...flink, parallelism: 2 }],
  ["Beam's wins over ours", [{ workers: 4 }, ["--direct_num_workers=1"]], {
    runner: "local",
    workers: 1,
  }],
  ["undefined sets nothing", [{ workers: 4 }, { workers: undefined }], {
    runner: "local",
    workers: 4,
  }],
  ["words wait for a runner", [FLINK.slice(1), ["--runner=FlinkRunner"]], flink],
  ["another runner drops the first one's options", [FLINK, { runner: "local" }], {
    runner: "local",
  }],
  ["and keeps those that it takes", [FLINK, ["--runner=SparkRunner"]], {
    runner: "spark",
    parallelism: 8,
  }],
  ["a coordinator's go too", [{ runner: "cluster", port: 1, workers: 0, maxRejects: 2 }, [
    "--runner=DirectRunner",
  ]], { runner: "local", maxRejects: 2 }],
  ["tables are merged", [{ runner: "flink", flinkConf: { "a.b": 1, "c.d": 2 } }, ["--c.d=3"]], {
    runner: "flink",
    flinkConf: { "a.b": 1, "c.d": "3" },
  }],
  [
    "Beam gets the words of both",
    [["--runner=DataflowRunner", "--experiments=a", "--experiments=b", "--region=r"], [
      "--experiments=c",
      "--streaming",
    ]],
    {
      runner: "beam",
      beamPipelineOptions: [
        "--runner=DataflowRunner",
        "--region=r",
        "--experiments=c",
        "--streaming",
      ],
    },
  ],
  ["a local component ignores Dataflow's words in silence", [[
    "--runner=DataflowRunner",
    "--region=r",
  ], { runner: "local" }], { runner: "local" }],
  ["a word without meaning is named", [["--regoin=r"]], {
    runner: "local",
    warnings: [expect.stringContaining('ignores "regoin"')],
  }],
])("%s", (_, layers, expected) => {
  expect(merged(...layers)).toEqual(expected);
});

test("invalid options are refused where they are given", () => {
  expect(() => toComponentOptions("withOptions", { worker: 2 })).toThrow('Did you mean "workers"?');
  expect(() => toComponentOptions("withOptions", "--runner=FlinkRunner")).toThrow(
    "takes an object",
  );
  expect(() => toComponentOptions("withOptions", ["--runner=Nobody"])).toThrow(
    'The Beam runner "Nobody"',
  );
  expect(() => merged({ runner: "spark", beamPipelineOptions: FLINK })).toThrow("disagree");
});
