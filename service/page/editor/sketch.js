// The limits of a spec that has not been designed yet. What is half typed is left out.

import { requestJson } from "../api.js";
import { Chart } from "../charts/chart.js";
import { frequencyAxis, passes, shownLines, wantedLine } from "../charts/limits.js";
import { byId } from "../dom.js";
import { between, decibels, ends, extent, isNumber } from "../numbers.js";

const MASK_STEPS = 12; // between two rows, whose line is straight only on a logarithmic axis

const chart = new Chart("limits", "Your limits", 300);
const weightings = new Map(); // by name and rate: rows of `[frequency, gain]`, once they have come
let drawnRate;
let onCurve;

/** `listener` hears when a standard's curve has come, and the limits can be drawn anew. */
export function connectSketch(listener) {
  onCurve = listener;
}

export function drawSketch(spec) {
  if (!(isNumber(spec?.fs) && spec.fs > 0)) return;
  const { bands, notches, span } = limitsOf(spec);
  byId("undrawn").hidden = !spec.bands?.some(({ curve }) => curve && !curve.standard);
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
  const stretches = (spec.bands ?? []).flatMap((band) => {
    const parts = stretchesOf(band, spec.fs, band.edges.map(place)).filter(isDrawable);
    const [, largest] = extent(parts.flatMap(({ gain }) => gain));
    return parts.map((part) => ({ ...part, largest }));
  });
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

/** One stretch, or one between each two rows of a table. */
function stretchesOf(asked, fs, edges) {
  const stretch = (range, gain) => ({ asked, edges: range, gain: gain.map(Math.abs) });
  const within = (parts) => parts.map((part) => cut({ asked, ...part }, ...edges));
  if (isTable(asked.mask)) return within(neighbours(asked.mask).flatMap(maskStretches));
  const rows = asked.curve?.standard ? weighting(asked.curve.standard, fs) : asked.response;
  if (isTable(rows)) {
    return within(neighbours(rows).map(([a, b]) => stretch([a[0], b[0]], [a[1], b[1]])));
  }
  const gain = isNumber(asked.gain_db) ? 10 ** (asked.gain_db / 20) : asked.gain;
  return [stretch(edges, ends(gain))];
}

const isTable = (rows) => Array.isArray(rows) && rows.every(Array.isArray);

const neighbours = (rows) => rows.slice(1).map((row, index) => [rows[index], row]);

/** Between two rows of a mask, as the middle of its limits and the room to either side. */
function maskStretches([first, last]) {
  const hasFloor = isNumber(first[1]) && isNumber(last[1]);
  const start = first[0] > 0 ? first : last; // a stretch from 0 is flat
  const points = Array.from({ length: MASK_STEPS + 1 }, (_, index) => {
    const share = index / MASK_STEPS;
    const [low, high] = [1, 2].map((i) => 10 ** (between([start[i], last[i]], share) / 20));
    const at = first[0] > 0 ? first[0] * (last[0] / first[0]) ** share : share * last[0];
    return hasFloor ? [at, (high + low) / 2, (high - low) / 2] : [at, 0, high];
  });
  return neighbours(points).map(([a, b]) => {
    return { edges: [a[0], b[0]], gain: [a[1], b[1]], allowed_error: [a[2], b[2]] };
  });
}

/** The service holds the standards' formulas. What it refuses here, Design explains. */
function weighting(name, fs) {
  const key = `${name} ${fs}`;
  if (!weightings.has(key)) {
    weightings.set(key, []);
    const keep = (rows) => {
      weightings.set(key, rows);
      onCurve();
    };
    requestJson("page/weighting.json", { query: { name, fs } }).then(keep, () => null);
  }
  return weightings.get(key);
}

/** `largest` is the band's largest gain, and `top` that of all bands. */
function allowedError({ asked, gain, largest, allowed_error }, top) {
  const { ripple_db, attenuation_db, relative } = asked;
  if (allowed_error) return allowed_error;
  if (isNumber(attenuation_db)) return ends(top * 10 ** (-attenuation_db / 20));
  if (!isNumber(ripple_db)) return null;
  const share = Math.tanh((ripple_db * Math.LN10) / 40);
  return relative ? gain.map((value) => share * value) : ends(share * largest);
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
