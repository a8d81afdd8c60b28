// One channel's waveform and spectrum, before and after.

import { Chart } from "../charts/chart.js";
import { frequencyAxis } from "../charts/limits.js";
import { byId, fill, html } from "../dom.js";
import { extent, frequencyUnit, padded } from "../numbers.js";

const charts = {
  waveform: new Chart("waveform", "Waveform", 190),
  detail: new Chart("close-up", "Close up, from the middle", 190),
  spectrum: new Chart("spectrum", "Spectrum", 220),
};

export function resetZoom() {
  for (const chart of Object.values(charts)) chart.zoom = {};
}

/** Draws `preview` if there is one, and else what was `found` of the channel as it is. */
export function drawSignal(found, preview, { channel, verb, fs }) {
  const views = preview
    ? [
        { ...preview.before, tone: "before" },
        { ...preview.after, tone: "accent" },
      ]
    : [{ ...found?.view, tone: "accent" }];
  const curvesOf = (part, across, up) =>
    views
      .filter((view) => view[part])
      .map(({ [part]: data, tone }) => ({ xs: data[across], ys: data[up], tone }));
  for (const part of ["waveform", "detail"]) {
    const axis = (span) => ({ label: "Time", unit: "s", span });
    charts[part].draw(plotOf(curvesOf(part, "times", "values"), axis, channel?.unit || "units"));
  }
  const rate = found?.fs ?? fs;
  const curves = curvesOf("spectrum", "frequencies", "level_db");
  const unit = frequencyUnit(rate) === "Hz" ? "dB/Hz" : "dB";
  const plot = plotOf(curves, (span) => frequencyAxis(rate, span), unit);
  const marks = preview ? [] : (found?.lines.map(({ range }) => range) ?? []);
  charts.spectrum.draw(plot && { ...plot, marks });
  const key = (tone, text) => html("span", { class: `key ${tone}` }, text);
  fill(
    byId("recording-legend"),
    preview && [key("before", "Before"), key("accent", `After, ${verb}`)],
  );
}

function plotOf(curves, axisOver, unit) {
  const span = extent(curves.flatMap(({ xs }) => xs));
  if (!(span[0] < span[1])) return null;
  return { x: axisOver(span), y: { unit, span: padded(curves.flatMap(({ ys }) => ys)) }, curves };
}
