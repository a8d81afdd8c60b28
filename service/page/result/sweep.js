// One field of the design on show over several values, as a curve whose points open their designs.

import { bodyOf, Problem, request, requestJson } from "../api.js";
import { Chart } from "../charts/chart.js";
import { byId, fill, html, option, save, table } from "../dom.js";
import { fieldsOf, grid, group } from "../editor/fields.js";
import { ranges, words } from "../editor/values.js";
import { checkTyped, clearFaults, readInput, showingFaults } from "../faults.js";
import { isUnderWay, poll } from "../job.js";
import { labelOf, prose } from "../labels.js";
import { between, isNumber, padded, rounded } from "../numbers.js";
import { quantityOf } from "../typed.js";
import { fileStemOf } from "./summary.js";

const STEPS = 7; // in a range: enough for a curve, and each is a whole design
const IN_DESIGN = /^(.*) \(In the design with .* = (.*)\.\)$/s;
const FIGURES = {
  numtaps: "Taps",
  attenuation_db: "Attenuation dB",
  notch_attenuation_db: "Notch depth dB",
  ripple_db: "Ripple dB",
  delay: "Delay",
  noise_gain: "Noise gain",
  peak_error: "Peak error",
};

const panel = byId("sweep");
const chart = new Chart("trade-off", "Trade-off", 240);
let shown = null; // the design on show
let sweep = null; // { from, pointer, label, batch }, where `from` is the design that was varied

const batchPath = ({ id }, rest = "") => `v1/batches/${id}${rest}`;
const rowsOf = ({ batch, pointer }) =>
  batch.designs.map((row) => ({ ...row, x: row.values[pointer] }));

export function connectSweep() {
  const onPress = (id, action) =>
    byId(id).addEventListener("click", () => showingFaults(panel, action));
  onPress("run-sweep", start);
  onPress("cancel-sweep", () => request(batchPath(sweep.batch, "/cancel"), { method: "POST" }));
  onPress("save-sweep", saveTable);
  byId("sweep-figure").onchange = draw;
  byId("sweep-fields").oninput = withdraw;
  chart.area.onclick = (event) => {
    const distance = ({ x }) => Math.abs(x - chart.xAt(event));
    const [nearest] = points().sort((a, b) => distance(a) - distance(b));
    if (nearest) location.hash = nearest.id;
  };
}

/** A sweep stays for as long as the design on show is one of its own. */
export function offerSweep(job) {
  shown = job;
  if (sweep && [sweep.from, ...sweep.batch.designs].some(({ id }) => id === job.id)) return draw();
  withdraw();
  const options = placesIn(job.spec).map(([pointer, label]) => option(pointer, label));
  const select = html("select", { id: "sweep-field" }, options);
  const layout = { codec: words, span: 3, label: "Over", placeholder: "40 to 80, or 40, 50, 60" };
  const field = html("label", { class: "field span-3" }, html("span", {}, "Vary"), select);
  fill(byId("sweep-fields"), group(undefined, grid(field, fieldsOf({}, "").text("vary", layout))));
}

/** The numbers of a spec that are worth a sweep, each as its pointer and its label. */
function placesIn(spec) {
  const inList = (list, noun) =>
    (spec[list] ?? []).flatMap((item, index) => {
      const [from, to] = item.edges ?? [];
      const edges = [
        ["edges/0", from || null, "From"],
        ["edges/1", to, "To"],
      ];
      const others = Object.entries(item).map(([key, value]) => [key, value, labelOf(key)]);
      return [...others, ...edges]
        .filter(([key, value]) => isNumber(value) && key !== "gain")
        .map(([key, , label]) => [`/${list}/${index}/${key}`, `${label} of ${noun} ${index + 1}`]);
    });
  const general = ["numtaps", "delay", "bits"].map((key) => [`/${key}`, labelOf(key)]);
  return [...general, ...inList("bands", "band"), ...inList("notches", "notch")];
}

function valuesFor(pointer) {
  const quantity = quantityOf(pointer.includes("/edges/") ? "center" : pointer.split("/").pop());
  const input = panel.querySelector("[data-pointer='/vary']");
  const items = readInput(input, (text) => ranges.parse(text, quantity)) ?? [];
  checkTyped(panel);
  const values = items.flatMap((value) => {
    if (!(Array.isArray(value) && value.every(isNumber))) return [value];
    const steps = Array.from({ length: STEPS }, (_, i) => between(value, i / (STEPS - 1)));
    return steps.map((step) => (quantity.isWhole ? Math.round(step) : +rounded(step, 6)));
  });
  if (values.length > 1 && values.every(isNumber))
    return [...new Set(values)].sort((a, b) => a - b);
  const detail = "Enter a range, such as “40 to 80”, or several numbers, such as “40, 50, 60”.";
  throw new Problem({ errors: [{ pointer: "/vary", detail }] });
}

/** Nobody would see the rest of a sweep that is withdrawn, so it stops. */
function withdraw() {
  if (sweep?.batch && isUnderWay(sweep.batch)) {
    request(batchPath(sweep.batch, "/cancel"), { method: "POST" }).catch(() => null);
  }
  sweep = null;
  clearFaults(panel);
  draw();
}

async function saveTable() {
  const { from, batch } = sweep;
  const body = await bodyOf(await request(batchPath(batch, "/table")));
  save(body, `${fileStemOf(from)}-sweep.csv`);
}

/** One bad value is enough to tell, and whatever field it upsets, the remedy lies under Over. */
function refusalOf(problem, label) {
  const [, detail, value] = problem.errors?.[0]?.detail.match(IN_DESIGN) ?? [];
  if (!detail) return problem;
  const lead = `${label} cannot be ${value}. `;
  return new Problem({ errors: [{ pointer: "/vary", lead, detail }] });
}

/** Those of `FIGURES` that the design has, with the one that `pointer` costs most chosen. */
function offerFigures({ spec, result: { report } }, pointer) {
  const hasLevel = (key) => report.bands.some((band) => isNumber(band[key]));
  const has = {
    attenuation_db: hasLevel("attenuation_db"),
    notch_attenuation_db: report.notches.length > 0,
    ripple_db: hasLevel("ripple_db"),
  };
  const keys = Object.keys(FIGURES).filter((key) => has[key] ?? true);
  const isLengthFixed = pointer === "/numtaps" || isNumber(spec.numtaps);
  const quality = keys.find((key) => key.endsWith("attenuation_db")) ?? "peak_error";
  const options = keys.map((key) => option(key, FIGURES[key]));
  fill(byId("sweep-figure"), options).value = isLengthFixed ? quality : "numtaps";
}

const figuresOnOffer = () => [...byId("sweep-figure").options].map(({ value }) => value);

async function start() {
  withdraw();
  const { value: pointer, text: label } = byId("sweep-field").selectedOptions[0];
  const body = JSON.stringify({ spec: shown.spec, vary: { [pointer]: valuesFor(pointer) } });
  const started = { from: shown, pointer, label, batch: { designs: [] } };
  sweep = started;
  started.batch = await requestJson("v1/batches", { method: "POST", body }).catch((problem) => {
    throw refusalOf(problem, label);
  });
  if (sweep !== started) return request(batchPath(started.batch, "/cancel"), { method: "POST" });
  offerFigures(started.from, pointer);
  chart.zoom = {};
  draw();
  panel.scrollIntoView({ block: "nearest" });
  while (sweep === started && isUnderWay(started.batch)) {
    started.batch = (await poll(batchPath(started.batch))) ?? started.batch;
    draw();
  }
}

const points = () => rowsOf(sweep).filter((row) => isNumber(row[byId("sweep-figure").value]));

function draw() {
  byId("sweep-result").hidden = !sweep?.batch.id;
  if (!sweep?.batch.id) return;
  const [rows, figure] = [rowsOf(sweep), byId("sweep-figure").value];
  const curve = (some, tone, dots) => {
    return { xs: some.map(({ x }) => x), ys: some.map((row) => row[figure]), tone, dots };
  };
  const made = points();
  const missed = made.filter(({ meets_spec }) => meets_spec === false);
  chart.draw({
    x: { label: sweep.label, unit: "", span: padded(rows.map(({ x }) => x)) },
    y: { unit: FIGURES[figure], span: padded(made.map((row) => row[figure])) },
    curves: [curve(made, "accent", "joined"), curve(missed, "bad", "alone")].filter(
      (one) => one.xs.length,
    ),
    marks: rows.filter(({ id }) => id === shown.id).map(({ x }) => [x, x]),
  });
  const ended = rows.filter((row) => !isUnderWay(row)).length;
  fill(byId("sweep-progress"), `${ended} of ${rows.length} designs have ended.`);
  byId("cancel-sweep").hidden = !isUnderWay(sweep.batch);
  const header = [sweep.label, ...figuresOnOffer().map((key) => FIGURES[key]), "Spec"];
  fill(byId("sweep-table"), table(header, rows.map(cellsOf)));
}

function cellsOf(row) {
  const link = { href: `#${row.id}`, "aria-current": row.id === shown.id && "true" };
  const isMade = row.status === "succeeded";
  const figures = figuresOnOffer().map((key) => isNumber(row[key]) && rounded(row[key], 5));
  const verdict = isMade ? { true: "met", false: "missed" }[row.meets_spec] : row.status;
  const outcome = row.error ? prose(row.error.detail) : verdict;
  const tone = (row.error || row.meets_spec === false) && "bad";
  const value = String(row.x);
  return [
    isMade ? html("a", link, value) : value,
    ...figures,
    html("span", { class: tone }, outcome),
  ];
}
