import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import process from "node:process";
import { DENO, RUNTIMES, shardline, startProgram, succeed } from "../support/command.ts";
import { examplesIn } from "../support/datasets.ts";
import { filesBelow, scratchFolders, writeFiles } from "../support/scratch.ts";

const scratch = scratchFolders();
const PATH = [dirname(DENO), dirname(process.execPath), process.env.PATH].join(":");

test.each(RUNTIMES.flatMap((runtime) => [[runtime, []], [runtime, ["--dir", "it's mine"]]]))(
  "under %s, the commands that new prints with %p work as they are",
  async (runtime, flags) => {
    const folder = scratch();
    const { stdout } = await succeed(runtime, folder, ["new", "reviews", ...flags]);
    const [, build, runTest] = /Build it:\n(.*)\nTest it:\n(.*)/.exec(stdout);
    const type = (line) => startProgram(["sh", "-c", line], folder, { PATH }).done;
    expect(await type(build)).toMatchObject({ status: 0 });
    expect(await examplesIn(folder, "train", "reviews")).toHaveLength(3);
    expect(await type(runTest)).toMatchObject({ status: 0 });

    const home = join(folder, flags[1] ?? "", "reviews");
    writeFiles(home, { "dummy_data/train.csv": "id,text,label\n1,Fine,positive\n" });
    const failed = await type(runTest);
    expect(failed.status).toBe(1);
    expect(failed.stdout + failed.stderr).toContain('Split "train" has 1 example');
  },
);

test("new overwrites nothing", async () => {
  const folder = scratch({ "reviews/reviews.test.ts": "mine" });
  expect(await shardline("bun", folder, ["new", "reviews"])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("reviews/reviews.test.ts exists"),
  });
  expect(filesBelow(folder).map((path) => readFileSync(path, "utf8"))).toEqual(["mine"]);
});

test.each([
  ["MyHTTPData", "my_http_data"],
  ["café-reviews.ts", "cafe_reviews"],
  ["20 news", "data_20_news"],
  ["../sets/pets", "pets, with --dir for its place"],
  ["", "my_data"],
])("the name %p is refused with a suggestion", async (name, suggestion) => {
  const folder = scratch();
  const { status, stderr } = await shardline("bun", folder, ["new", name]);
  expect([status, stderr.split("Try ")[1], filesBelow(folder)]).toEqual([2, `${suggestion}\n`, []]);
});
