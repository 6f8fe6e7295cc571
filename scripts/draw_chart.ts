// Draws docs/internals/speed.svg from the table of docs/internals/performance.md.

import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "./fixtures.ts";

const TITLES = ["Fashion-MNIST", "A CSV of 1,000,000 rows", "1 GB of JSON Lines", "10,000 JPEGs"];
const OURS = "Shardline, Deno";
const [PANEL_WIDTH, LABEL_WIDTH, BAR_WIDTH, ROW_HEIGHT, PANEL_HEIGHT] = [420, 160, 190, 22, 132];

interface Bar {
  tool: string;
  seconds: number;
}

/** For each workload, the tools that build it, fastest first. Skips the plain file copy. */
function barsIn(page: string): Bar[][] {
  const rows = /^\| Build [^]*?(?=^\| Read)/m.exec(page)![0].trim().split("\n")
    .map((line) => line.split("|").slice(2, -1).map((cell) => cell.trim()))
    .filter(([tool]) => tool === OURS || !/^(Shardline|`)/.test(tool!));
  return TITLES.map((_, i) =>
    rows.filter((row) => row[i + 1])
      .map((row) => ({ tool: row[0]!, seconds: parseFloat(row[i + 1]!) }))
      .sort((a, b) => a.seconds - b.seconds)
  ).filter((bars) => bars.length > 0);
}

function panel(bars: Bar[], index: number): string[] {
  const [left, top] = [16 + index % 2 * PANEL_WIDTH, 62 + (index >> 1) * PANEL_HEIGHT];
  const longest = bars.at(-1)!.seconds;
  return [
    `<text x="${left}" y="${top}" font-weight="bold">${TITLES[index]}</text>`,
    ...bars.flatMap(({ tool, seconds }, row) => {
      const [x, y] = [left + LABEL_WIDTH, top + ROW_HEIGHT * (row + 1)];
      const width = Math.max(1, Math.round(BAR_WIDTH * seconds / longest));
      const [name, fill] = tool === OURS ? ["Shardline", "#0b6bcb"] : [tool, "#b4bcc6"];
      return [
        `<text x="${x - 8}" y="${y}" text-anchor="end">${name}</text>`,
        `<rect x="${x}" y="${y - 12}" width="${width}" height="15" fill="${fill}" />`,
        `<text x="${x + width + 6}" y="${y}">${seconds.toFixed(seconds < 20 ? 1 : 0)} s</text>`,
      ];
    }),
  ];
}

export function drawChart(): string {
  const page = readFileSync(join(ROOT, "docs/internals/performance.md"), "utf8");
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${2 * PANEL_WIDTH + 16} 304" ` +
    'font-family="sans-serif" font-size="13" fill="#1c2430">',
    '<rect width="100%" height="100%" fill="#fff" />',
    '<text x="16" y="28" font-size="16">Seconds to build a dataset on two cores</text>',
    ...barsIn(page).flatMap(panel),
    "</svg>\n",
  ].join("\n");
}

if (import.meta.main) writeFileSync(join(ROOT, "docs/internals/speed.svg"), drawChart());
