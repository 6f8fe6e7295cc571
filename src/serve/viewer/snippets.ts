// Code that loads a split, without the token or a path of the host. A string in JSON is also
// one in Python and in TypeScript.

import { sep } from "node:path";
import { fileFormatsOf } from "../../outputs/tfds/metadata.ts";
import { resolveDataDir } from "../../outputs/tfds/names.ts";
import { OWN_PLACE, PAGE_COMMAND } from "../../platform/runtime/own_command.ts";
import { shellWord } from "../../platform/shell_word.ts";
import { joinLocation } from "../../storage/location.ts";
import type { ServedDataset } from "../catalogue.ts";
import { address, type SplitRequest } from "./links.ts";

const literal = (text: string): string => JSON.stringify(text);

export interface Snippet {
  name: string;
  lines: string[];
  note: string;
}

export function snippetsOf(
  { served: { dataset, reference, path }, split, origin }: Pick<
    SplitRequest,
    "served" | "split" | "origin"
  >,
): Snippet[] {
  // TFDS reads ArrayRecord only as a data source.
  const opener = fileFormatsOf(dataset).includes("array_record") ? "data_source" : "load";
  const tfds = [
    "import tensorflow_datasets as tfds",
    "",
    `dataset = tfds.${opener}(`,
    `    ${literal(reference)},`,
    `    split=${literal(split)},`,
    ")",
  ];
  const files = origin + address(`/files/${path}`);
  const shardline = [
    `import { openDataset } from "shardline/read";`,
    "",
    `const dataset = await openDataset(${literal(files)});`,
    `for await (const example of dataset.read({ split: ${literal(split)} })) {`,
    "  console.log(example);",
    "}",
  ];
  const stream = origin + address(`/stream/${reference}`, { format: "arrow", split });
  const pyarrow = [
    "from urllib.request import urlopen",
    "import pyarrow as pa",
    "",
    `url = ${literal(stream)}`,
    "with urlopen(url) as response:",
    "    table = pa.ipc.open_stream(response).read_all()",
  ];
  const shell = [
    `${PAGE_COMMAND} cat ${shellWord(files)} \\`,
    `  --split ${shellWord(split)} --limit 5`,
  ];
  const remote = "It reads from this server. If that has a token,";
  const asUser = `${remote} write TOKEN@ before the host.`;
  return [
    {
      name: "TFDS",
      lines: tfds,
      note: "It reads from disk. Add data_dir if the dataset is not in the default directory.",
    },
    { name: "TypeScript", lines: shardline, note: asUser },
    { name: "pyarrow", lines: pyarrow, note: `${remote} add &token=TOKEN to the URL.` },
    { name: "Shell", lines: shell, note: `Run it in ${OWN_PLACE}. ${asUser}` },
  ];
}

/**
 * The `stats` command whose result this server will find. It must name the local files, because
 * statistics computed for a URL are cached separately.
 */
export function statsCommandOf(
  { dataset: { directory }, reference, path }: ServedDataset,
): { command: string; note: string } {
  const where = `Run it in ${OWN_PLACE}, on the server's machine and as its user`;
  if (!directory.replaceAll(sep, "/").endsWith(`/${path}`)) {
    return {
      command: `${PAGE_COMMAND} stats DIRECTORY`,
      note: `${where}. DIRECTORY is the dataset's.`,
    };
  }
  const command = `${PAGE_COMMAND} stats ${shellWord(reference)}`;
  return directory === joinLocation(resolveDataDir(undefined), path)
    ? { command, note: `${where}.` }
    : {
      command: `${command} --data_dir DATA_DIR`,
      note: `${where}. DATA_DIR is the folder that holds ${path}.`,
    };
}
