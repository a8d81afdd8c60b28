// One spec with two views, the form and its JSON.

import { Problem } from "../api.js";
import { byId } from "../dom.js";
import { drawForm, fitsForm } from "./form.js";
import { specText } from "./values.js";

export class Editor {
  #schema;
  #spec = {};

  constructor(schema) {
    this.#schema = schema;
  }

  /** The request's body. Typed JSON goes as it stands, so the service sees a repeated key. */
  get text() {
    return byId("json").hidden ? specText(this.#spec) : byId("json").value;
  }

  /** The spec as it stands, or null while its JSON cannot be read. */
  get spec() {
    try {
      return parseSpec(this.text);
    } catch {
      return null;
    }
  }

  /** For a file that may be broken: the text stays in the JSON view unless the form can hold it. */
  loadText(text) {
    this.#show("json");
    byId("json").value = text;
    byId("json").dispatchEvent(new Event("input", { bubbles: true }));
    this.showForm();
  }

  load(spec) {
    this.#spec = structuredClone(spec);
    drawForm(byId("form"), this.#spec, this.#schema);
    byId("json").value = specText(this.#spec);
    byId("form").dispatchEvent(new Event("input", { bubbles: true }));
  }

  showJson() {
    byId("json").value = this.text;
    this.#show("json");
  }

  /** Throws a `Problem`, and stays on the JSON, if the form cannot hold it. */
  showForm() {
    this.load(parseSpec(this.text));
    this.#show("form");
  }

  #show(chosen) {
    for (const view of ["form", "json"]) {
      byId(view).hidden = view !== chosen;
      byId(`show-${view}`).setAttribute("aria-pressed", view === chosen);
    }
  }
}

function parseSpec(text) {
  let spec;
  try {
    spec = JSON.parse(text);
  } catch (error) {
    throw new Problem({ detail: `This is not JSON yet: ${error.message}.` });
  }
  if (fitsForm(spec)) return spec;
  throw new Problem({
    detail:
      "The form needs an object whose `bands` and `notches` are lists of objects, " +
      "each band with a list of `edges`. Correct the JSON first.",
  });
}
