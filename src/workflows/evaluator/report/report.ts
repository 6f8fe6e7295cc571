// Renders an evaluation as one HTML file. It has no script and makes no requests, and its bytes
// depend only on the evaluation.

import { createHash } from "node:crypto";
import { html, raw } from "hono/html";
import base from "../../../platform/html/base.css" with { type: "text" };
import { type Content, type Html, shorten } from "../../../platform/html/markup.ts";
import { formatCount, plural } from "../../../platform/text.ts";
import { type Evaluation, EVALUATION_FILE } from "../evaluation.ts";
import { METRICS, metricsIn, metricValue, result, userText } from "./format.ts";
import { overallMatrix } from "./matrix.ts";
import own from "./report.css" with { type: "text" };
import { rocCurve } from "./roc.ts";
import { sliceTables } from "./slice_tables.ts";
import { thresholdTable, verdictOf } from "./verdict.ts";

/** Drops indentation, and the carriage returns that a checkout may have. */
function squeeze(text: string): string {
  return text.split("\n").map((line) => line.replace(/^ +|\r$/g, "")).filter(Boolean).join("\n");
}

function section(id: string, title: string, body: Content): Html {
  return html`<section id="${id}"><h2>${title}</h2>${body}</section>`;
}

/** What a reader must know to make sense of the metrics. */
function notesOn(evaluation: Evaluation): Content[] {
  const { classes = [], cutoff, numUnlabeled, overall } = evaluation;
  const averaged = metricsIn(evaluation).filter((name) => /precision|recall|f1|auc/.test(name));
  return [
    cutoff !== undefined &&
    html`The positive class is <b>${
      userText(classes[1]!)
    }</b>, and a score above ${cutoff} predicts it.`,
    classes.length > 2 && averaged.length > 0 &&
    `Averaged over the classes that occur: ${
      averaged.map((name) => METRICS[name].title).join(", ")
    }.`,
    !!overall.aucError && "The AUC comes from a sketch, and is off by at most what follows the ±.",
    numUnlabeled > 0 && `Left out for having no label: ${plural(numUnlabeled, "example")}.`,
  ].filter(Boolean);
}

function overview(evaluation: Evaluation): Content {
  const { overall, thresholds, classes = [] } = evaluation;
  const tiles = metricsIn(evaluation).map((name) => {
    const fails = thresholds.some((one) => one.name === name && !one.passedOverall);
    return html`
      <div class="card ${fails && "failing"}">
        <dt>${METRICS[name].title}</dt>
        <dd>${metricValue(evaluation, overall, name)} ${fails && result(false)}</dd>
      </div>
    `;
  });
  const notes = notesOn(evaluation).map((note) => [note, " "]);
  const figure = (title: string, body: Html): Html =>
    html`<div class="card"><h3>${title}</h3>${body}</div>`;
  const figures = [
    overall.roc && figure("ROC curve", rocCurve(overall)),
    overall.confusionMatrix &&
    figure("Confusion matrix", overallMatrix(overall.confusionMatrix, classes)),
  ].filter(Boolean);
  return [
    notes.length > 0 && html`<p class="hint">${notes}</p>`,
    tiles.length > 0 && html`<dl class="tiles">${tiles}</dl>`,
    figures.length > 0 && html`<div class="pair">${figures}</div>`,
  ];
}

function keyToSlices(evaluation: Evaluation): Html {
  const names = metricsIn(evaluation);
  const hints = [
    names.length > 0 && "The line across each bar marks all examples.",
    names.some((name) => METRICS[name].isError) &&
    "Bars of errors and losses are scaled to their table's largest, and shorter is better.",
    evaluation.overall.confusionMatrix && "Unfold a slice for its confusion matrix.",
  ];
  return html`<p class="hint">${hints.filter(Boolean).join(" ")}</p>`;
}

export function formatReport(evaluation: Evaluation): string {
  const { examples, split, label, prediction, classes, overall, thresholds, slices } = evaluation;
  const style = squeeze(base + own);
  const hash = createHash("sha256").update(style).digest("base64");
  const policy =
    `default-src 'none'; style-src 'sha256-${hash}'; base-uri 'none'; form-action 'none'`;
  const { word, banner } = verdictOf(evaluation);
  const { tables, shown } = sliceTables(evaluation);
  const page = html`
    <!DOCTYPE html>
    <html lang="en">
      <head>
        <meta charset="utf-8">
        <meta http-equiv="Content-Security-Policy" content="${policy}">
        <meta name="viewport" content="width=device-width, initial-scale=1">
        <title>${word} · Evaluation of ${shorten(split)} · Shardline</title>
        ${raw(`<style>${style}</style>`)}
      </head>
      <body>
        <header>
          <div>
            <h1>Evaluation</h1>
            <p class="muted">
              <b>${userText(prediction)}</b> against <b>${userText(label)}</b>${classes &&
                `, ${formatCount(classes.length)} classes`},
              on ${plural(overall.numExamples, "example")} of <b>${userText(split)}</b> from
              <b>${userText(examples)}</b>
            </p>
          </div>
          ${banner}
        </header>
        <main>
          ${thresholds.length > 0 &&
            section("thresholds", "Thresholds", thresholdTable(evaluation, shown))}
          ${section("overall", "All examples", overview(evaluation))}
          ${slices.length > 0 && section("slices", "Slices", [keyToSlices(evaluation), tables])}
        </main>
        <footer class="hint">Made by Shardline. ${EVALUATION_FILE} has every figure in full.</footer>
      </body>
    </html>
  `;
  return `${squeeze(String(page))}\n`;
}
