import process from "node:process";
import type { Command } from "commander";
import { UsageError } from "../platform/errors.ts";
import { plural, printable } from "../platform/text.ts";
import { countFlag, dataDirFlag, flag } from "./flags.ts";
import { print } from "./output.ts";

const DEFAULT_PORT = 7427;

interface ServeFlags {
  dataDir?: string;
  host?: string;
  port?: number;
  token?: string;
}

export function addServe(program: Command): void {
  program.command("serve")
    .description("serve built datasets over HTTP: files, streams and a viewer")
    .argument("[dataset...]", "name[/config][:version], or a directory (default: all in DATA_DIR)")
    .addOption(dataDirFlag())
    .addOption(
      flag("--host <address>", "where to listen (default: 127.0.0.1; others need a token)"),
    )
    .addOption(countFlag("--port <n>", `0 for any free one (default: ${DEFAULT_PORT})`, 0))
    .addOption(flag("--token <text>", "what clients must send (default: $SHARDLINE_TOKEN)"))
    .action(serve);
}

async function serve(datasets: string[], flags: ServeFlags): Promise<void> {
  const { givenToken, hostFor, isLoopback, tokenFor } = await import("../platform/http/access.ts");
  const { createApp } = await import("../serve/app.ts");
  const { openCatalogue } = await import("../serve/catalogue.ts");
  const { listen } = await import("../platform/http/listen.ts");
  const { stopComputing } = await import("../serve/viewer/statistics_source.ts");
  const { dataDir, port = DEFAULT_PORT } = flags;
  const host = hostFor(flags.host);
  if (port > 65_535) throw new UsageError(`--port must be at most 65535, but is ${port}`);
  const given = givenToken(flags.token);
  const token = tokenFor(host, given);
  const log = (line: string): void => void process.stderr.write(`${printable(line)}\n`);
  // Keep serving if stderr is closed.
  process.stderr.on("error", () => {});

  const catalogue = await openCatalogue({ dataDir, datasets });
  const found = await catalogue.list();
  const { url, close } = await listen(createApp(catalogue, { token, log }), { host, port });
  const stopped = new Promise((stop) => process.on("SIGINT", stop).on("SIGTERM", stop));
  for (const { reference, error } of found.unreadable) log(`Warning: ${reference}: ${error}`);
  if (!isLoopback(host)) {
    log(
      "Warning: plain HTTP shows the token and the data to the network. " +
        "Unless you trust it, use an SSH tunnel or a proxy with TLS",
    );
  }
  const query = token === given ? "" : `?token=${token}`;
  await print(`Serving ${plural(found.datasets.length, "dataset")} at ${url}/${query}\n`);
  await stopped;
  await close();
  await stopComputing();
}
