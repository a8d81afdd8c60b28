// Names for designs: giving one to the design on show, and the list of those that are given.

import { Problem, requestJson } from "../api.js";
import { button, byId, fill, html } from "../dom.js";
import { clearFaults, showingFaults } from "../faults.js";

const PAGE = 20;

const panel = byId("naming");
let shown = null; // the design on show
let names = [];
const unfolded = new Map(); // by name: its versions, once they were asked for

const tell = (...words) => fill(byId("named"), words);

export function connectNames() {
  panel.onsubmit = (event) => {
    event.preventDefault();
    showingFaults(panel, propose);
  };
  panel.oninput = () => tell();
  listNames();
}

export function offerName(job) {
  shown = job;
  tell();
  clearFaults(panel);
  listNames();
}

/** Rigs fetch their filter by its name, so one that is in use moves only after a second press. */
async function propose() {
  const [name, { id }] = [byId("new-name").value.trim().replace(/^@/, ""), shown];
  tell();
  if (!/^[a-z\d][\w.-]*$/i.test(name)) {
    const detail = "Start with a letter or a digit, and use only A to Z, digits, “_”, “.” and “-”.";
    throw new Problem({ errors: [{ pointer: "/name", detail }] });
  }
  const held = await requestJson(`v1/names/${name}`).catch((problem) => {
    if (problem.status !== 404) throw problem;
  });
  if (!held) return give(name, id, { "If-None-Match": "*" });
  if (id !== shown.id) return;
  if (held.design === id) return tell(`This design is @${name} already.`);
  const move = () =>
    showingFaults(panel, () => give(name, id, { "If-Match": `"${held.version}"` }));
  tell(
    `@${name} is another design, at version ${held.version}. Whatever fetches it would get this one. `,
    button("Make this its next version", move),
  );
}

async function give(name, design, headers) {
  tell();
  const put = { method: "PUT", headers, body: JSON.stringify({ design }) };
  const { version } = await requestJson(`v1/names/${name}`, put).catch((problem) => {
    if (problem.status !== 412) throw problem;
    throw new Problem({ detail: `Someone has just changed @${name}. Look at it, and try again.` });
  });
  if (design === shown.id) tell(`This design is now @${name}, version ${version}.`);
  await listNames();
}

/** Lists the first names, or with `cursor` adds the next ones. */
export async function listNames(cursor) {
  const page = await requestJson("v1/names", { query: { limit: PAGE, cursor } }).catch(() => null);
  if (!page) return; // the cause is told when a design is asked for
  names = [...(cursor ? names : []), ...page.names];
  byId("names").hidden = !names.length;
  byId("more-names").hidden = !page.next_cursor;
  byId("more-names").onclick = () => listNames(page.next_cursor);
  draw();
}

const draw = () => fill(byId("names-list"), names.map(itemOf));

const linkTo = (design, text) =>
  html("a", { href: `#${design}`, "aria-current": design === shown?.id && "true" }, text);

async function unfold(name) {
  unfolded.set(name, (await requestJson(`v1/names/${name}`)).versions);
  draw();
}

function itemOf({ name, version, design }) {
  const versions = unfolded.get(name);
  const open = () => showingFaults(byId("names"), () => unfold(name));
  let older = "version 1";
  if (versions?.at(-1).version === version) {
    older = versions.map((one) => linkTo(one.design, `version ${one.version}`)).reverse();
  } else if (version > 1)
    older = button(`version ${version}, and earlier`, open, { class: "link" });
  return html("li", { class: "wrap" }, linkTo(design, `@${name}`), older);
}
