import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { IN_PROCESS, shardline } from "../support/command.ts";
import { expectPrintedCommandsToWork } from "../support/new_dataset.ts";
import { filesBelow, scratchFolders } from "../support/scratch.ts";

const scratch = scratchFolders();

test.each([[[]], [["--dir", "it's mine"]]])(
  "under bun, the commands that new prints with %p work as they are",
  (flags) => expectPrintedCommandsToWork("bun", scratch(), flags),
);

test("new overwrites nothing", async () => {
  const folder = scratch({ "reviews/reviews.test.ts": "mine" });
  expect(await shardline(IN_PROCESS, folder, ["new", "reviews"])).toMatchObject({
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
  const { status, stderr } = await shardline(IN_PROCESS, folder, ["new", name]);
  expect([status, stderr.split("Try ")[1], filesBelow(folder)]).toEqual([2, `${suggestion}\n`, []]);
});
