// The kinds of filter and the examples that a spec can start from.

import { requestJson } from "../api.js";
import { button, byId, fill, option } from "../dom.js";
import { isNumber, rounded } from "../numbers.js";

const [kinds, examples] = await Promise.all(
  ["kinds", "examples"].map((name) => requestJson(`page/editor/${name}.json`)),
);

export const FIRST_SPEC = kinds.Lowpass;

/** `onSpec` gets a whole new spec. A kind takes the rate that `wantedRate` gives, if any. */
export function connectStart(onSpec, wantedRate) {
  const start = (spec) => () => onSpec(atRate(spec, wantedRate() ?? spec.fs));
  const buttons = Object.entries(kinds).map(([name, spec]) => button(name, start(spec)));
  fill(byId("kinds"), buttons);
  const options = examples.map(({ name }, index) => option(index, name));
  fill(byId("examples"), option("", "Choose…"), options).onchange = ({ target }) => {
    if (target.value) onSpec(examples[target.value]);
    target.value = "";
  };
}

/** The edges keep their share of the rate. The mains stay where they are. */
function atRate(spec, fs) {
  const scaled = (value) => (isNumber(value) ? Number(rounded((value * fs) / spec.fs, 10)) : value);
  const bands = spec.bands.map((band) => ({ ...band, edges: band.edges.map(scaled) }));
  return { ...spec, fs, bands, ...(spec.output_fs && { output_fs: scaled(spec.output_fs) }) };
}
