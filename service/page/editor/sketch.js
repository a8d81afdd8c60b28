// The limits of a spec that has not been designed yet. What is half typed is left out.

import { Chart } from "../charts/chart.js";
import { frequencyAxis, passes, shownLines, wantedLine } from "../charts/limits.js";
import { between, decibels, ends, extent, isNumber } from "../numbers.js";

const chart = new Chart("limits", "Your limits", 300);
let drawnRate;

export function drawSketch(spec) {
  if (!(isNumber(spec?.fs) && spec.fs > 0)) return;
  const { bands, notches, span } = limitsOf(spec);
  const all = [...bands, ...notches];
  const [, top] = extent([...bands.flatMap(({ gain }) => gain), 1e-20]);
  const level = top > 1e-20 ? decibels(top) : 0;
  const floors = all
    .filter((limit) => !passes(limit))
    .flatMap((limit) => limit.allowed_error ?? []);
  const [bottom] = extent([...floors.map(decibels), level - 40]);
  if (spec.fs !== drawnRate) chart.zoom = {};
  drawnRate = spec.fs;
  chart.draw({
    x: frequencyAxis(spec.fs, span, all),
    y: { unit: "dB", span: [bottom - 20, level + 10] },
    limits: [
      ...all.flatMap(shownLines),
      ...bands
        .filter(passes)
        .map((band) => ({ ...wantedLine(band), tone: "accent", outside: "below" })),
    ],
    marks: notches.map(({ edges }) => edges),
  });
}

/** The bands and the notches as limits; what can be tuned stands at the middle of its range. */
export function limitsOf(spec) {
  const nyquist = Math.max(spec.fs, isNumber(spec.output_fs) ? spec.output_fs : 0) / 2;
  const place = (edge) => ({ nyquist, "-nyquist": -nyquist })[edge] ?? middle(edge);
  const stretches = (spec.bands ?? []).flatMap((band) => stretchesOf(band, band.edges.map(place)));
  const [, top] = extent(stretches.flatMap(({ gain }) => gain));
  const bands = stretches.map((part) => ({ ...part, allowed_error: allowedError(part, top) }));
  const notches = (spec.notches ?? [])
    .flatMap((notch) => harmonicsOf(notch, spec))
    .map((part) => ({ ...part, allowed_error: allowedError(part, top) }));
  return {
    bands: notches.reduce((parts, notch) => parts.flatMap((part) => around(part, notch)), bands),
    notches,
    span: [spec.complex ? -nyquist : 0, nyquist],
  };
}

const middle = (value) => (ends(value).every(isNumber) ? between(ends(value), 0.5) : Number.NaN);

const isDrawable = ({ edges, gain }) => [...edges, ...gain].every(isNumber) && edges[0] <= edges[1];

/** One stretch, or one between each two rows of a response table. */
function stretchesOf(asked, edges) {
  const stretch = (range, gain) => ({ asked, edges: range, gain: gain.map(Math.abs) });
  const rows = asked.response;
  if (!(Array.isArray(rows) && rows.every(Array.isArray))) {
    const gain = isNumber(asked.gain_db) ? 10 ** (asked.gain_db / 20) : asked.gain;
    return [stretch(edges, ends(gain))].filter(isDrawable);
  }
  return rows
    .slice(1)
    .map((row, index) => stretch([rows[index][0], row[0]], [rows[index][1], row[1]]))
    .map((part) => cut(part, ...edges))
    .filter(isDrawable);
}

function allowedError({ asked: { ripple_db, attenuation_db, relative }, gain }, top) {
  if (isNumber(attenuation_db)) return ends(top * 10 ** (-attenuation_db / 20));
  if (!isNumber(ripple_db)) return null;
  const share = Math.tanh((ripple_db * Math.LN10) / 40);
  return relative ? gain.map((value) => share * value) : ends(share * Math.max(...gain));
}

function harmonicsOf(asked, { fs, complex }) {
  const harmonics = [asked.harmonics ?? 1].flat().map((order) => {
    const [center, half] = [order * middle(asked.center), (order * asked.width) / 2];
    const folded = center - fs * Math.round(center / fs);
    const at = complex ? folded : Math.abs(folded);
    return { asked, edges: [at - half, at + half], gain: [0, 0] };
  });
  return harmonics.filter(isDrawable);
}

/** What a notch and its transitions leave of a passband. */
function around(part, { asked: { transition }, edges: [low, high] }) {
  if (!(passes(part) && isNumber(transition))) return [part];
  const sides = [cut(part, -Infinity, low - transition), cut(part, high + transition, Infinity)];
  return sides.filter(isDrawable);
}

function cut(part, low, high) {
  const [start, end] = part.edges;
  const edges = [Math.max(start, low), Math.min(end, high)];
  const there = (pair) => pair && edges.map((at) => between(pair, (at - start) / (end - start)));
  return { ...part, edges, gain: there(part.gain), allowed_error: there(part.allowed_error) };
}
