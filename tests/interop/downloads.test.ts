import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { PYTHON_ENV, pythonWithTfds } from "../../scripts/fixtures.ts";
import { mockServers, send } from "../sources/download/mock.ts";
import { withDownloads } from "../sources/download/with_downloads.ts";
import { startProgram } from "../support/command.ts";
import { scratchFolders } from "../support/scratch.ts";

const [scratch, mock] = [scratchFolders(), mockServers()];

test("what TFDS downloaded is not fetched again, and both register the same lines", async () => {
  const named = { "content-disposition": 'attachment; filename="pets.zip"' };
  const { origin, requests } = await mock((response, { url }) =>
    send(`body of ${url}`, url.includes("?") ? named : {})(response)
  );
  const urls = ["/z/train-0001.tar.gz", "/uc?id=1", "/B.csv"].map((path) => origin + path);
  const [shared, fresh] = [scratch(), scratch()];
  const words = [pythonWithTfds(), join(import.meta.dirname, "downloads.py"), shared, ...urls];
  expect(await startProgram(words, shared, PYTHON_ENV).done).toMatchObject({ status: 0 });
  for (const [folder, fetched] of [[shared, 0], [fresh, 3]]) {
    requests.length = 0;
    await withDownloads(folder, { registerChecksums: true }, (d) => d.download(urls));
    expect(requests).toHaveLength(fetched);
    expect(readFileSync(join(folder, "checksums.tsv"), "utf8"))
      .toBe(readFileSync(join(shared, "theirs.tsv"), "utf8"));
  }
});
