// A slider for each parameter of a tunable design.

import { digitsFor } from "../charts/axes.js";
import { byId, fill, html } from "../dom.js";
import { between, frequencyUnit, isNumber, rounded } from "../numbers.js";

/** Each parameter's `name`, `unit`, `kind` and `range`, in the order of `at`. */
export function parametersOf({ spec, result: { variable, fs } }) {
  // Designs of the first release do not name their parameters, which are all notches.
  const notches = (spec.notches ?? []).flatMap(({ center }, index) =>
    Array.isArray(center) ? [{ kind: "notch", pointer: `/notches/${index}` }] : [],
  );
  return (variable?.ranges ?? []).map((range, index) => {
    const { kind, pointer } = (variable.parameters ?? notches)[index];
    const number = Number(pointer.split("/")[2]) + 1;
    const name = { notch: `Notch ${number}`, edge: `Edge of band ${number}`, delay: "Delay" }[kind];
    return { name, kind, range, unit: kind === "delay" ? "samples" : frequencyUnit(fs) };
  });
}

/** The setting `wanted` where it fits the design, and otherwise the middle of the range. */
export function settingFor(job, wanted = []) {
  return parametersOf(job).map(({ range }, index) => {
    const value = wanted[index];
    return isNumber(value) && range[0] <= value && value <= range[1] ? value : between(range, 0.5);
  });
}

export function drawSliders(job, at, onChange) {
  const sliders = parametersOf(job).map((parameter, index) =>
    slider(parameter, at[index], (value) => onChange(index, value)),
  );
  fill(byId("sliders"), sliders);
}

function slider({ name, unit, range: [min, max] }, value, onChange) {
  const shared = { min, max, step: "any", value };
  const range = html("input", { type: "range", ...shared, "aria-label": name });
  const number = html("input", { type: "number", ...shared, "aria-label": `${name}, in ${unit}` });
  const set = (wanted) => {
    const setting = Math.min(Math.max(wanted, min), max);
    range.value = number.value = setting;
    onChange(setting);
  };
  range.oninput = () => set(Number(rounded(range.valueAsNumber, digitsFor([min, max]))));
  number.onchange = () => set(Number(number.value || range.value));
  return html("div", { class: "slider" }, html("span", {}, name), range, number, unit);
}
