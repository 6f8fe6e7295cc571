import process from "node:process";
import { counter, defineDataset, features, readLines } from "shardline";
import { CONFIGS, dumpFolder } from "./configs.ts";
import { downloadDump } from "./download_dump.ts";
import { type Page, readPages } from "./read_pages.ts";
import { stripMarkup } from "./strip_markup.ts";

// Wikimedia's own server allows few connections, so TFDS uses this mirror too.
const DEFAULT_MIRROR = "https://mirror.accum.se/mirror/wikimedia.org/dumps";

const otherNamespaces = counter("pages in other namespaces");
const redirects = counter("redirects");
const withoutText = counter("pages without text");

function isArticle({ namespace, redirect, markup }: Page): boolean {
  if (namespace !== 0) otherNamespaces.add();
  else if (redirect || /^#redirect/i.test(markup)) redirects.add();
  else return true;
  return false;
}

export default defineDataset({
  name: "wikipedia",
  version: "1.0.0",
  description: "The articles of one language's Wikipedia as plain text, without templates, " +
    "references, tables or images. Wikipedia's contributors wrote them.",
  license: "Creative Commons Attribution-ShareAlike",
  homepage: "https://dumps.wikimedia.org",
  citation: `@online{wikidump,
  author = {Wikimedia Foundation},
  title = {Wikimedia Downloads},
  url = {https://dumps.wikimedia.org}
}`,
  configs: CONFIGS,
  features: { title: features.text(), text: features.text() },
  async splits({ config, downloads, once }) {
    const mirror = await once(
      "mirror",
      () => config.mirror ?? (process.env.WIKIPEDIA_MIRROR || DEFAULT_MIRROR),
    );
    const url = `${String(mirror).replace(/\/$/, "")}/${dumpFolder(config)}`;
    const dump = await downloadDump(url, { downloads, once });
    return {
      train: readLines(dump, { encoding: "utf-8", keyed: true })
        .transform(readPages).named("parse XML")
        .filter(isArticle).named("keep articles")
        // A compressed file is one task, and this spreads its articles over all workers.
        .reshuffle()
        .flatMap(({ id, title, markup }) => {
          const text = stripMarkup(markup);
          if (text !== "") return [[id, { title: title.replaceAll("_", " "), text }] as const];
          withoutText.add();
          return [];
        }).named("strip markup"),
    };
  },
});
