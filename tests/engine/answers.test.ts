import { expect, test } from "bun:test";
import { Buffer } from "node:buffer";
import { Recorder, Replay } from "../../src/engine/job/answers.ts";
import { FileHandle } from "../../src/storage/file_handle.ts";
import { upTo } from "../support/datasets.ts";
import { filesBelow, scratchFolders } from "../support/scratch.ts";

const scratch = scratchFolders();

test("an answer is computed once and replayed with its types intact", async () => {
  const folder = scratch();
  const value = {
    big: 2n ** 70n,
    buffers: [Buffer.from("hi"), Buffer.alloc(0)],
    part: Float32Array.of(1, 2, 3).subarray(1),
    map: new Map([[1, new Date(5)]]),
    odd: [null, undefined, NaN, -0, "\ud800"],
    file: new FileHandle("/some/where"),
  };
  const recorder = new Recorder(folder);
  expect(await recorder.ask("q", () => value)).toStrictEqual(value);
  expect(await recorder.ask("q", () => "another")).toStrictEqual(value);
  await recorder.save();
  const replay = await Replay.load(folder);
  expect(await replay.ask("q")).toStrictEqual(value);
  await expect(replay.ask("other")).rejects.toThrow("it was not called on the driver");
});

test("a value that cannot be serialised is reported", async () => {
  await expect(new Recorder(scratch()).ask('once("f")', () => ({ f() {} })))
    .rejects.toThrow('Cannot send the result of once("f") to the workers: it holds a function');
});

test("a long list is stored in pages, and any slice of it reads back", async () => {
  const folder = scratch();
  const items = upTo(6000).map((i) => [i]);
  const recorder = new Recorder(folder);
  await recorder.list({ items: () => items });
  await recorder.save();
  expect(filesBelow(folder).length).toBeGreaterThan(3);
  const list = (await Replay.load(folder)).items(0);
  expect(await Array.fromAsync(list)).toEqual(items);
  for (const [start, end] of [[0, 0], [0, 1], [1, 9], [70, 3000], [5999, 6000]]) {
    expect(await list.slice(start, end)).toEqual(items.slice(start, end));
  }
});
