import { type FileHandle, ShardlineError, type SplitContext } from "shardline";

/** The job of a dump that holds the current text of every article. */
const JOB = "articlesmultistreamdump";

interface DumpStatus {
  jobs?: { [JOB]?: { status?: unknown; files?: Record<string, { size?: unknown } | null> } };
}

/** The XML files that a `dumpstatus.json` lists. */
async function listFiles(file: FileHandle, url: string): Promise<{ name: string; size: number }[]> {
  const unusable = (reason: string): ShardlineError =>
    new ShardlineError(
      `Cannot use the dump at ${url}: ${reason}\n` +
        `  Choose another date or mirror, or delete ${file} to fetch it again`,
    );
  let status: DumpStatus | null;
  try {
    status = JSON.parse(await file.text());
  } catch (error) {
    throw error instanceof SyntaxError ? unusable("its dumpstatus.json is not JSON") : error;
  }
  const job = status?.jobs?.[JOB];
  if (!job) throw unusable(`its dumpstatus.json has no job "${JOB}"`);
  if (job.status !== "done") {
    throw unusable(`it is not finished. The status of "${JOB}" is ${JSON.stringify(job.status)}`);
  }
  const listed = Object.entries(job.files ?? {}).filter(([name]) => name.includes(".xml"));
  if (listed.length === 0) throw unusable("its dumpstatus.json lists no XML file");
  return listed.map(([name, about]) => {
    if (typeof about?.size === "number") return { name, size: about.size };
    throw unusable(`its dumpstatus.json gives no size for ${name}`);
  });
}

async function checkFile(file: FileHandle, expected: number): Promise<void> {
  const unusable = (reason: string): ShardlineError =>
    new ShardlineError(`Cannot use ${file}: ${reason}. Delete it to fetch it again`);
  const size = await file.size();
  if (size !== expected) {
    throw unusable(`it has ${size} bytes, but dumpstatus.json says ${expected}`);
  }
  // readLines would cut plain XML into several tasks, and silently skip a stream without a block.
  const { value: head = new Uint8Array() } = await file.stream().getReader().read();
  if (!/^BZh\d1AY&SY/.test(String.fromCharCode(...head.subarray(0, 10)))) {
    throw unusable("it does not start with a block of bzip2 data");
  }
}

/** The compressed XML files of the finished dump in the folder at `url`. */
export async function downloadDump(
  url: string,
  { downloads, once }: Pick<SplitContext, "downloads" | "once">,
): Promise<FileHandle[]> {
  const status = await downloads.download(`${url}/dumpstatus.json`);
  const listed = await once("list the dump", () => listFiles(status, url));
  return Promise.all(listed.map(async ({ name, size }) => {
    const file = await downloads.download(`${url}/${encodeURIComponent(name)}`);
    await once(`check ${name}`, () => checkFile(file, size));
    return file;
  }));
}
