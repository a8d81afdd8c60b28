// Standards, masks and the smoother of least noise, as specs to start from, and their verdict.

import { Problem, requestJson } from "../api.js";
import { byId, fill, html, option } from "../dom.js";
import { checkTyped, showingFaults } from "../faults.js";
import { fieldsOf, grid, group } from "./fields.js";

const weighting = (name, what, fs) => [`${name}, ${what}`, { kind: "weighting", name }, { fs }];
const band = (what, fraction) => [
  what,
  { kind: "octave_band", fraction },
  { fs: 48000, center: 1000, accuracy_class: 1 },
];

// Each choice has its title, what it fixes, and its fields with their first values.
const GROUPS = {
  Weightings: [
    weighting("A", "sound level (IEC 61672-1)", 48000),
    weighting("C", "sound level (IEC 61672-1)", 48000),
    weighting("ITU-R 468", "audio noise", 48000),
    weighting("Wk", "whole body, vertical (ISO 8041-1)", 400),
    weighting("Wd", "whole body, horizontal (ISO 8041-1)", 400),
    weighting("Wh", "hand and arm (ISO 8041-1)", 5000),
    ...[60, 180, 600, 1000].map((cfc) => weighting(`CFC ${cfc}`, "impact (SAE J211-1)", 10000)),
  ],
  Masks: [band("Octave band (IEC 61260-1)", 1), band("Third-octave band (IEC 61260-1)", 3)],
  "Least noise": [
    [
      "Lowpass of least noise",
      { kind: "quiet_lowpass" },
      { fs: 1000, pass_edge: 20, stop_edge: 100, numtaps: 61 },
    ],
    ["Savitzky-Golay smoother", { kind: "savitzky_golay" }, { fs: 1000, numtaps: 21, degree: 4 }],
  ],
};
const CHOICES = Object.values(GROUPS).flat();

let values = {};

/** `onSpec` gets a whole new spec, at the rate that `wantedRate` gives unless another is typed. */
export function connectStandards(onSpec, wantedRate) {
  const select = byId("standard");
  const chosen = () => CHOICES[select.selectedIndex];
  const groups = Object.entries(GROUPS).map(([label, choices]) =>
    html(
      "optgroup",
      { label },
      choices.map(([title]) => option(title, title)),
    ),
  );
  fill(select, groups).onchange = () => drawFields(chosen(), wantedRate());
  byId("standards").ontoggle = select.onchange;
  byId("use-standard").onclick = () =>
    showingFaults(byId("standards"), async () => onSpec(await specOf(chosen())));
}

function drawFields([, , first], fs) {
  values = { ...first, fs: fs ?? first.fs };
  const { text } = fieldsOf(values, "");
  const fields = Object.keys(values).map((key) => text(key));
  fill(byId("standard-fields"), group(undefined, grid(fields)));
}

async function specOf([title, fixed, first]) {
  checkTyped(byId("standards"));
  const errors = Object.keys(first)
    .filter((key) => typeof values[key] !== "number")
    .map((key) => ({ pointer: `/${key}`, detail: `Enter one number, such as ${first[key]}.` }));
  if (errors.length) throw new Problem({ errors });
  const spec = await requestJson("page/spec.json", { query: { ...fixed, ...values } });
  return { name: values.center ? `${title} at ${values.center} Hz` : title, ...spec };
}

/** A standard's verdict is not the spec's, so it stands beside that at the head of the result. */
export function drawStandards({ result }, { sections }) {
  const figures = sections.find(({ heading }) => heading === "Standards")?.figures ?? [];
  const tone = result.report.standards?.some(({ met }) => met === false) ? "bad" : "good";
  fill(
    byId("standard-verdicts"),
    figures.map(({ name, value }) => html("p", { class: tone }, html("b", {}, name), `: ${value}`)),
  );
}
