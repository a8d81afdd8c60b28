// The ticks and labels of a chart's two axes.

import { rounded } from "../numbers.js";
import { colour } from "./paint.js";

const FONT = "11px system-ui, sans-serif";
const CHARACTER_WIDTH = 6.6;

/** Enough significant digits to tell a thousandth of the range. */
export function digitsFor([low, high]) {
  const size = Math.max(Math.abs(low), Math.abs(high));
  return Math.min(15, 4 + Math.max(0, Math.ceil(Math.log10(size / (high - low)))));
}

export function axisOptions(xLabel, yLabel, isLog) {
  const shared = {
    font: FONT,
    labelFont: FONT,
    labelSize: 16,
    gap: 3,
    stroke: () => colour("muted"),
    grid: { stroke: () => colour("grid"), width: 1 },
    ticks: { show: false },
    values: (_, ticks) => ticks.map((tick) => tickText(tick, ticks.at(-1))),
  };
  const space = (_, __, low, high) => 26 + CHARACTER_WIDTH * digitsFor([low, high]);
  const logarithmic = { splits: logTicks, filter: (_, ticks) => ticks, values: logTexts };
  const size = (_, texts) =>
    8 + CHARACTER_WIDTH * Math.max(4, ...(texts ?? []).map((text) => text.length));
  return [
    { ...shared, label: xLabel, size: 20, space, ...(isLog && logarithmic) },
    { ...shared, label: yLabel, size, space: 28 },
  ];
}

/** Thousands are shortened on an axis that reaches ten thousand. */
function tickText(value, top = value) {
  const isRound = value && Math.max(Math.abs(value), top) >= 1e4 && value % 100 === 0;
  if (!isRound) return rounded(value, 13);
  return Math.abs(value) >= 1e6 ? `${value / 1e6}M` : `${value / 1e3}k`;
}

/** 1 to 9 in each decade; even steps if the zoom leaves too few of those. */
function logTicks(_, __, low, high) {
  const ticks = [];
  const decade = (value) => 10 ** Math.floor(Math.log10(value * (1 + 1e-12)));
  const step = (at) => (high < 4 * low ? decade((high - low) / 2) : decade(at));
  for (let at = Math.ceil(low / step(low)) * step(low); at <= high; at += step(at)) {
    ticks.push(Number(at.toPrecision(13)));
  }
  return ticks;
}

/** Labels as many ticks as have room: the powers of ten first, then the twos and fives. */
function logTexts(uplot, ticks) {
  const { min, max } = uplot.scales.x;
  const width = uplot.bbox.width / devicePixelRatio;
  const apart = (a, b) => (width * Math.abs(Math.log(a / b))) / Math.log(max / min);
  const rank = (tick) => ({ 1: 0, 2: 1, 5: 1 })[tick.toExponential().split("e")[0]] ?? 2;
  const labelled = [];
  for (const tick of [...ticks].sort((a, b) => rank(a) - rank(b))) {
    const room = 14 + CHARACTER_WIDTH * tickText(tick).length;
    const isWanted = rank(tick) < 2 || max < 10 * min;
    if (isWanted && labelled.every((other) => apart(tick, other) > room)) labelled.push(tick);
  }
  return ticks.map((tick) => (labelled.includes(tick) ? tickText(tick) : ""));
}
