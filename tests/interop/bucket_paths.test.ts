// gs:// and s3:// URLs wherever a path can stand.

import { afterAll, describe, expect, test } from "bun:test";
import { existsSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { Buffer } from "node:buffer";
import { ROOT } from "../../scripts/fixtures.ts";
import { files, openDataset, readLines } from "../../src/mod.ts";
import { remove } from "../../src/storage/bytes.ts";
import { toHandle } from "../../src/storage/file_handle.ts";
import { storeFor } from "../../src/storage/location.ts";
import { Lock } from "../../src/storage/lock.ts";
import { lineFor, mockServers, noise, send, serve } from "../sources/download/mock.ts";
import { tar, zip } from "../support/archives.ts";
import { digestsAt, namesAt, textAt, upload } from "../support/buckets.ts";
import {
  IN_PROCESS,
  IS_SOAK,
  launcher,
  shardline,
  start,
  startProgram,
  succeed,
  until,
} from "../support/command.ts";
import { datasetSource, upTo } from "../support/datasets.ts";
import { BUCKET, setEnv, startGcs, startS3 } from "../support/emulators.ts";
import { pipelineSource } from "../support/pipelines.ts";
import { filesBelow, scratchFolders } from "../support/scratch.ts";
import { inSoak } from "../support/soak.ts";

const scratch = scratchFolders();
const mock = mockServers();
const [gcs, s3] = await Promise.all([startGcs(), startS3()]);
const env = { ...gcs.env, ...s3.env, SHARDLINE_CACHE_DIR: scratch() };
afterAll(setEnv(env));
afterAll(() => Promise.all([gcs.stop(), s3.stop()]));

const PNG = Buffer.from(
  "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAAAAAA6fptVAAAACklEQVR4nGNgAAAAAgABSK+kcQAAAABJRU5ErkJggg==",
  "base64",
);
const numbers = (count = 300, offset = 0, options) =>
  datasetSource(
    `return { train: range(${count}).map((i) => [i, { n: i + ${offset} }]) };`,
    options,
  );
const TEXT = { features: "{ text: features.text() }" };
const texts = (collection) =>
  datasetSource(`return { train: ${collection}.map((text) => [text, { text }]) };`, TEXT);
const words = (line) => line.split(" ");

/** Gives the arguments of each call of a store's method during `work`, and the most at once. */
async function watching(location, method, work) {
  const store = storeFor(location);
  const real = store[method];
  const seen = { calls: [], most: 0 };
  let running = 0;
  store[method] = (...args) => {
    seen.calls.push(args[0]);
    seen.most = Math.max(seen.most, ++running);
    const result = real(...args);
    Promise.allSettled([result]).then(() => running--);
    return result;
  };
  return { result: await work().finally(() => store[method] = real), ...seen };
}

describe.each([
  ["gs", "deno", gcs, s3],
  ["s3", "bun", s3, gcs],
  ...inSoak(["gs", "bun", gcs, s3], ["s3", "deno", s3, gcs]),
])("%s under %s", (scheme, runtime, { newFolder }, other) => {
  const cheap = IS_SOAK ? runtime : IN_PROCESS;
  const okIn = (where) => (folder, line, more) =>
    succeed(where, folder, words(line), { ...env, ...more });
  // A process of its own is for tests of threads and locks, and for a source file that changes.
  const [ok, okInChild] = [okIn(cheap), okIn(runtime)];
  async function refusal(folder, line) {
    const { status, stderr } = await shardline(cheap, folder, words(line), env);
    expect(status).not.toBe(0);
    return stderr;
  }
  const textsIn = async (dataDir) =>
    (await Array.fromAsync((await openDataset("sample", { dataDir })).read({ workers: 0 })))
      .map(({ text }) => text).sort();

  test.each(["tfrecord", "array_record", "parquet"])(
    "%s has the bytes of a local build",
    async (format) => {
      const [folder, data] = [scratch({ "sample.ts": numbers() }), newFolder()];
      const line = `build sample.ts --num_shards 3 --file_format ${format}`;
      await ok(folder, line);
      await okInChild(folder, line, { TFDS_DATA_DIR: data });
      expect(await digestsAt(data)).toEqual(await digestsAt(join(folder, "data")));
      const read = "cat sample";
      expect((await ok(folder, `${read} --data_dir ${data}`)).stdout).toBe(
        (await ok(folder, read)).stdout,
      );
      expect((await ok(folder, `verify ${data}/sample/1.0.0/`)).stdout).toContain(
        "300 examples in 3 shards",
      );
    },
  );

  test("threads read a shuffled dataset", async () => {
    const data = newFolder();
    const folder = scratch({
      "sample.ts": numbers(),
      "read.ts": `import { openDataset } from "${join(ROOT, "src/mod.ts")}";
        const dataset = await openDataset("sample", { dataDir: "${data}" });
        const reader = dataset.read({ shuffle: { seed: 1 }, workers: 2 });
        console.log(JSON.stringify(await Array.fromAsync(reader, ({ n }) => n)));`,
    });
    await ok(folder, `build sample.ts --num_shards 3 --data_dir ${data}`);
    const { stdout } = await startProgram(launcher(runtime, "read.ts"), folder, env).done;
    expect(JSON.parse(stdout).sort((a, b) => a - b)).toEqual(upTo(300));
  });

  test("a second build waits for the first, and reuses its dataset", async () => {
    const [folder, data] = [scratch({ "sample.ts": numbers() }), newFolder()];
    const both = await Promise.all(
      [1, 2].map(() => okInChild(folder, `build sample.ts --data_dir ${data}`)),
    );
    expect(both.filter(({ stderr }) => stderr.includes("Building"))).toHaveLength(1);
  });

  test("configs are reused, updated, tried and found by name", async () => {
    const source = (more) =>
      numbers(30, 0, { extra: `configs: [{ name: "b" }, { name: "a" }], ${more}` });
    const [folder, data] = [scratch({ "sample.ts": source("") }), newFolder()];
    const line = `build sample.ts --data_dir ${data}`;
    await ok(folder, `${line} --max_examples_per_split 2 --config a`);
    expect(await refusal(folder, `info sample --data_dir ${data}`)).toContain("There is a trial");
    await ok(folder, line);
    expect((await ok(folder, line)).stderr).not.toContain("Building");
    writeFileSync(join(folder, "sample.ts"), source(`description: "Newer.",`));
    await okInChild(folder, `${line} --update_metadata_only`);
    expect(await openDataset("sample:1.*.*", { dataDir: data })).toMatchObject({
      config: "b",
      description: "Newer.",
      directory: `${data}/sample/b/1.0.0`,
    });
    expect(await refusal(folder, `info ${data}/sample`)).toContain('"a/1.0.0", "b/1.0.0"');
    expect(await refusal(folder, `info smaple --data_dir ${data}`)).toContain('"sample"');
    expect(await refusal(folder, `serve --data_dir ${data}`)).toContain("only local folders");
  });

  test("a killed build is resumed, and its lock taken over", async () => {
    const folder = scratch({
      "hang": "",
      "sample.ts": datasetSource(
        `return { train: range(50).map((n) => [n, n]).groupByKey().map(async ([n]) => {
        if (fs.existsSync("hang")) {
          fs.writeFileSync("hanging", "");
          await new Promise((resolve) => setTimeout(resolve, 1e6));
        }
        return [n, { n }];
      }) };`,
      ),
    });
    const data = newFolder();
    const { child, done } = start(
      runtime,
      folder,
      words(`build sample.ts --data_dir ${data}`),
      env,
    );
    await until(() => existsSync(join(folder, "hanging")) || child.exitCode !== null);
    child.kill("SIGKILL");
    await done;
    rmSync(join(folder, "hang"));
    expect((await okInChild(folder, `build sample.ts --data_dir ${data}`)).stderr).toContain(
      "Resuming with",
    );
    await ok(folder, "build sample.ts");
    expect(await digestsAt(data)).toEqual(await digestsAt(join(folder, "data")));
  });

  test("a dataset is published from any store to any other, and converted there", async () => {
    const folder = scratch({ "sample.ts": numbers() });
    const places = [join(folder, "data"), newFolder(), newFolder(), other.newFolder(), scratch()];
    for (const [i, to] of places.slice(1).entries()) {
      await ok(
        folder,
        `build sample.ts --num_shards 2 --data_dir ${places[i]} --publish_dir ${to}`,
      );
      expect(await digestsAt(to)).toEqual(await digestsAt(places[0]));
    }
    for (const data of places.slice(0, 2)) {
      await ok(
        folder,
        `convert_format --dataset_version_dir ${data}/sample/1.0.0 --out_file_format parquet`,
      );
    }
    expect(await digestsAt(places[1])).toEqual(await digestsAt(places[0]));
    const outs = [scratch(), other.newFolder()];
    for (const [i, out] of outs.entries()) {
      await ok(
        folder,
        `convert_format --root_data_dir ${
          places[i]
        } --out_file_format array_record --out_dir ${out}`,
      );
    }
    expect(await digestsAt(outs[1])).toEqual(await digestsAt(outs[0]));
  });

  test("a reader of a dataset that was replaced gives none of the new one", async () => {
    const [folder, data] = [scratch({ "sample.ts": numbers(300, 1000) }), newFolder()];
    const line = `build sample.ts --num_shards 3 --data_dir ${data} --overwrite`;
    await ok(folder, line);
    const dataset = await openDataset("sample", { dataDir: data });
    const reader = dataset.read();
    expect((await reader.get(0)).n).toBeLessThan(2000);
    writeFileSync(join(folder, "sample.ts"), numbers(300, 2000));
    await okInChild(folder, line);
    await expect(reader.get(0)).rejects.toThrow("changed");
    await expect(reader.get(299)).rejects.toThrow("replaced or removed");
    await expect(Array.fromAsync(dataset.read({ workers: 0 }))).rejects.toThrow(
      "replaced or removed",
    );
    expect((await (await openDataset("sample", { dataDir: data })).read().get(0)).n)
      .toBeGreaterThan(1999);
  });

  test("a download is continued on the disk, and is extracted into the bucket once", async () => {
    const lines = upTo(80).map((i) => `line ${i}`);
    const body = gzipSync(tar([
      ["large.bin", noise(3e6)],
      ["in/0.txt", "replaced"],
      ...lines.map((line, i) => [`in/${i}.txt`, line]),
    ]));
    const server = await mock([serve(body, { upTo: 1e6, hang: true }), serve(body)]);
    const url = `${server.origin}/all.tar.gz`;
    const folder = scratch({
      "checksums.tsv": lineFor(url, body),
      "sample.ts": texts(
        `readLines((await downloads.downloadAndExtract("${url}")).join("in/*.txt"))`,
      ),
    });
    const [data, cache] = [newFolder(), { SHARDLINE_CACHE_DIR: scratch() }];
    const line = `build sample.ts --data_dir ${data} --overwrite`;
    const { child, done } = start(runtime, folder, words(line), { ...env, ...cache });
    const partial = () =>
      filesBelow(cache.SHARDLINE_CACHE_DIR).find((path) => path.endsWith("/partial"));
    await until(() => (partial() && Bun.file(partial()).size === 1e6) || child.exitCode !== null);
    child.kill("SIGKILL");
    await done;
    await ok(folder, line, cache);
    expect(await textsIn(data)).toEqual(lines.toSorted());
    expect(filesBelow(cache.SHARDLINE_CACHE_DIR)).toEqual([]);

    // As a kill during the extraction leaves it.
    const extracted = `${data}/downloads/extracted`;
    const [whole, names] = [await digestsAt(extracted), await namesAt(extracted)];
    expect(await toHandle(`${extracted}/${names.at(-1)}`).bytes()).toEqual(
      new Uint8Array(noise(3e6)),
    );
    for (const name of names.slice(0, 3)) await remove(`${extracted}/${name}`);
    await ok(folder, line, cache);
    expect(await digestsAt(extracted)).toEqual(whole);
    expect(server.requests.map(({ range }) => range)).toEqual([undefined, "bytes=1000000-"]);
  });

  test("files in a bucket are downloaded, checked, and supplied by hand", async () => {
    const body = zip([["a.txt", "one"], ["b.txt", "two"]]);
    const url = `${await upload(newFolder(), { "50% #1.zip": body })}/50% #1.zip`;
    const source = texts(`readLines(await downloads.downloadAndExtract("${url}"))`);
    for (const data of [scratch(), newFolder(), other.newFolder()]) {
      const folder = scratch({ "sample.ts": source });
      await ok(folder, `build sample.ts --data_dir ${data} --register_checksums`);
      expect(await textsIn(data)).toEqual(["one", "two"]);
      expect(await textAt(join(folder, "checksums.tsv"))).toBe(lineFor(url, body, "50% #1.zip"));
    }
    const wrong = scratch({ "sample.ts": source, "checksums.tsv": lineFor(url, "other") });
    expect(await refusal(wrong, "build sample.ts")).toContain("its checksum is wrong");

    const gone = `${(await mock(send("", {}, 404))).origin}/m.zip`;
    const folder = scratch({
      "checksums.tsv": lineFor(gone, body),
      "sample.ts": texts(
        `readLines([await downloads.downloadAndExtract("${gone}"), downloads.manualDir.join("c.txt")])`,
      ),
    });
    const manual = await upload(newFolder(), { "m.zip": body });
    const line = `build sample.ts --manual_dir ${manual}`;
    expect(await refusal(folder, line)).toContain(`fetch by hand belong in ${manual}`);
    await upload(manual, { "c.txt": "three" });
    await ok(folder, line);
    expect(await textsIn(join(folder, "data"))).toEqual(["one", "three", "two"]);
  });

  test("tables and image folders give what local ones give", async () => {
    const inputs = {
      "data.csv": `id,name\n${upTo(99).map((i) => `${i},n${i}\n`).join("")}`,
      "rows/train-0.jsonl": '{"a":1}\n',
      "rows/test-0.jsonl.gz": gzipSync('{"a":2}\n'),
      ...Object.fromEntries(
        upTo(40).map((i) => [`pets [1]/${i % 2 ? "cat" : "dog"}/é ${i}?.png`, PNG]),
      ),
    };
    const built = [];
    for (const root of [scratch(inputs), await upload(newFolder(), inputs)]) {
      const folder = scratch();
      const given = ["data.csv", "rows/*-0.*", "pets [1]/"].map((name) => `${root}/${name}`);
      await succeed(cheap, folder, ["build", ...given], env);
      built.push(await digestsAt(join(folder, "data")));
    }
    expect(Object.keys(built[0])).toContain("pets_1/1.0.0/label.labels.txt");
    expect(built[1]).toEqual(built[0]);
  });

  test("an image in a bucket is read for a URL object, and never for text", async () => {
    const path = `${await upload(newFolder(), { "é 1.png": PNG })}/é 1.png`;
    const folderFor = (image) =>
      scratch({
        "sample.ts": datasetSource(`return { train: [[0, { image: ${image} }]] };`, {
          features: "{ image: features.image() }",
        }),
      });
    expect(await refusal(folderFor(`"${path}"`), "build sample.ts")).toContain("give new URL(…)");
    const folder = scratch({
      "sample.ts": datasetSource(
        `return { train: create(["${path}"]).map((path) => [0, { image: new URL(path) }]) };`,
        { features: "{ image: features.image() }" },
      ),
    });
    await ok(folder, "build sample.ts");
    const labelled = numbers(1, 0, {
      features: `{ n: features.classLabel({ namesFile: "${path}" }) }`,
    });
    expect(await refusal(scratch({ "sample.ts": labelled }), "build sample.ts")).toContain(
      "must be a local file",
    );
  });

  test("a pipeline reads a dataset, and its sinks and its work may be anywhere", async () => {
    const data = newFolder();
    await ok(scratch({ "sample.ts": numbers() }), `build sample.ts --data_dir ${data}`);
    const sinks = [join(scratch(), "out"), `${newFolder()}/out/`, `${other.newFolder()}/out`];
    const writing = (folders) =>
      scratch({
        "p.ts": pipelineSource(
          `const rows = readDataset("sample", { dataDir: "${data}" });
          return ${JSON.stringify(folders)}.map((to) => writeJsonl(rows, to, { numShards: 2 }));`,
          `import { readDataset } from "shardline";`,
        ),
      });
    const work = newFolder();
    for (const workDir of [".", work]) {
      await ok(writing(sinks), `run p.ts --work_dir ${workDir}`);
      for (const sink of sinks) expect(await digestsAt(sink)).toEqual(await digestsAt(sinks[0]));
    }
    expect(await readLines(sinks[1]).count().collect()).toEqual([300]);
    expect(await namesAt(work)).toEqual([]);
    expect(await namesAt(sinks[1].replace("/out/", ""))).toHaveLength(3);
    expect(await refusal(writing([data]), "run p.ts")).toContain("which no sink wrote");
    expect(await refusal(writing([`${scheme}://${BUCKET}`]), "run p.ts")).toContain(
      "a whole bucket",
    );
  });
});

describe.each([["gs", gcs], ["s3", s3]])("%s in this process", (_, { newFolder }) => {
  test("a pattern lists only below its fixed folders", async () => {
    const root = await upload(newFolder(), {
      "a/b/1.txt": "",
      "a/c/2.txt": "",
      "a/c/.3.txt": "",
      "ab/4.txt": "",
    });
    const names = (pattern) => files(`${root}/${pattern}`).map(({ name }) => name).collect();
    expect(await watching(root, "list", () => names("a/*/*.txt")))
      .toMatchObject({ result: ["1.txt", "2.txt"], calls: [`${root}/a`] });
    const missing = await watching(root, "list", () => names("x/y/*.txt").catch(String));
    expect(missing).toMatchObject({
      result: expect.stringContaining("No file matches"),
      calls: [`${root}/x/y`],
    });
  });

  test("small files are fetched once and several at a time, and only if they are read", async () => {
    const lines = upTo(100).map((i) => String(i).padStart(3, "0"));
    const root = await upload(newFolder(), Object.fromEntries(lines.map((line) => [line, line])));
    for (const collection of [readLines(root), files(root).map((file) => file.text())]) {
      const { result, calls, most } = await watching(root, "read", () => collection.collect());
      expect([result, calls.length]).toEqual([lines, 100]);
      expect(most).toBeGreaterThan(1);
    }
    expect((await watching(root, "read", () => files(root).collect())).calls).toEqual([]);
  });

  test("a file that changes between its listing and its fetching ahead is an error", async () => {
    const root = await upload(
      newFolder(),
      Object.fromEntries(upTo(40).map((i) => [10 + i, "old"])),
    );
    const changing = files(root).map(async (file) => {
      if (file.name === "10") await upload(root, { 11: "new" });
      return file.text();
    }, { concurrency: 1 });
    await expect(changing.collect()).rejects.toThrow("changed");
  });

  test("a lock is still held after a renewal that landed but seemed to fail", async () => {
    const location = `${newFolder()}/lock`;
    const [lock, store] = [await Lock.acquire(location), storeFor(location)];
    const real = store.compareAndSwap;
    store.compareAndSwap = (...args) => real(...args).then(() => Promise.reject(new Error("lost")));
    await lock.renew().finally(() => store.compareAndSwap = real);
    expect(await lock.renew()).toBe(true);
    await lock.release();
    expect(await store.stat(location)).toBeUndefined();
  });

  test("a stream takes few requests", async () => {
    const body = noise(10e6);
    const file = toHandle(`${await upload(newFolder(), { a: body })}/a`);
    const { result, calls } = await watching(
      file.location,
      "read",
      () => Array.fromAsync(file.stream()),
    );
    expect(Buffer.concat(result).equals(body)).toBe(true);
    expect(calls).toHaveLength(5);
  });
});
