// Limits as lines in dB. A limit is `{ edges, gain, allowed_error }`, as `/response` gives them.

import { between, decibels, extent, frequencyUnit } from "../numbers.js";

const SLOPE_POINTS = 64; // for a gain that runs down to 0: a linear slope is a curve in dB

export const passes = ({ gain }) => gain.some(Boolean);

/** In dB over `reference(gain)`: the upper line, and in a passband the lower one too. */
export function limitLines({ edges, gain, allowed_error }, reference = () => 1) {
  if (!allowed_error) return [];
  const line = (sign, outside) => ({
    outside,
    points: along({ edges, gain }, (at) => {
      const level = decibels(at(gain) + sign * at(allowed_error));
      return level - decibels(reference(at(gain)));
    }),
  });
  const hasFloor = gain.some((value, side) => value > allowed_error[side]);
  return hasFloor ? [line(1, "above"), line(-1, "below")] : [line(1, "above")];
}

/** For a plot of all gains, where a passband's corridor is so thin that shading would hide it. */
export const shownLines = (limit) =>
  limitLines(limit).map((line) => (passes(limit) ? { points: line.points } : line));

/** The gain that a passband asks for, which is all there is to draw without dB limits. */
export const wantedLine = ({ edges, gain }) => ({
  points: along({ edges, gain }, (at) => decibels(at(gain))),
});

/** A logarithmic axis starts low enough to show the lowest edge. */
export function frequencyAxis(fs, span, limits = []) {
  const [lowest] = extent(limits.flatMap(({ edges }) => edges).filter((edge) => edge > 0));
  const least = Math.min(span[1] / 1000, lowest / 4);
  return { label: "Frequency", unit: frequencyUnit(fs), span, least };
}

function along({ edges, gain }, level) {
  const change = Math.abs(gain[1] - gain[0]) / (Math.max(...gain) || 1);
  const length = 2 + Math.floor(SLOPE_POINTS * change);
  return Array.from({ length }, (_, index) => {
    const at = (pair) => between(pair, index / (length - 1));
    return [at(edges), level(at)];
  });
}
