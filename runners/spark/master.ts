import { connect } from "node:net";
import { messageOf, ShardlineError, UsageError } from "../../src/platform/errors.ts";
import { quote } from "../../src/platform/text.ts";
import { bareHost } from "../../src/platform/urls.ts";

const CONNECT_MS = 10_000;
const SILENCE_MS = 300;

/** Adds the number of attempts to a local master URL. Without it, Spark never retries a task. */
export function withRetries(master: string, attempts: string): string {
  return master.replace(
    /^local(?:\[\s*(\d+|\*)\s*\])?$/,
    (_, threads = 1) => `local[${threads},${attempts}]`,
  );
}

/** Connects to a master. Returns a description of the problem, if there is one. */
function probe(master: URL): Promise<string | undefined> {
  const socket = connect({ host: bareHost(master), port: Number(master.port) });
  let timer: ReturnType<typeof setTimeout>;
  return new Promise<string | undefined>((resolve) => {
    timer = setTimeout(() => resolve("nothing answered (timed out)"), CONNECT_MS);
    socket.on("error", (error) => resolve(`nothing answered (${messageOf(error)})`));
    socket.on("data", () => resolve("another server answered, such as its web page"));
    socket.on("connect", () => {
      // A web server responds to this immediately. Spark stays silent, because it is waiting for
      // the rest of a frame's 8-byte length.
      socket.write("?\r\n\r\n");
      clearTimeout(timer);
      timer = setTimeout(() => resolve(undefined), SILENCE_MS);
    });
  }).finally(() => {
    clearTimeout(timer);
    socket.destroy();
  });
}

/**
 * Fails early if no standalone master in the list responds. Spark itself would keep trying for a
 * minute.
 */
export async function checkMaster(master: string): Promise<void> {
  if (!master.startsWith("spark://")) return;
  const urls = master.slice("spark://".length).split(",").map((one) => URL.parse(`spark://${one}`));
  if (!urls.every((url): url is URL => Boolean(url?.port))) {
    throw new UsageError(`A Spark master is "spark://host:port", but this is ${quote(master)}`);
  }
  const problems = await Promise.all(urls.map(probe));
  if (problems.includes(undefined)) return;
  throw new ShardlineError(
    `Cannot use the Spark cluster at ${master}: expected a Spark master, but ${problems[0]}. ` +
      "The master's web page gives its URL, whose port is usually 7077",
  );
}
