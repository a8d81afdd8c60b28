// The choice of method and its options, both taken from the spec's JSON schema.

import { fill, html } from "../dom.js";
import { prose } from "../labels.js";
import { fieldsOf, folded, grid, group } from "./fields.js";
import { isObject, json, list, scalar } from "./values.js";

export function methodGroup(spec, schema) {
  const methods = new Map(
    Object.values(schema.$defs)
      .filter((model) => model.properties?.name?.const)
      .map((model) => [model.properties.name.const, model]),
  );
  const usual = schema.properties.method.default;
  const names = [...new Set([usual, ...methods.keys()])];
  const method = isObject(spec.method) ? spec.method : { name: spec.method ?? usual };
  const details = html("div");

  function draw() {
    const model = methods.get(method.name);
    const about = model && html("p", { class: "hint" }, prose(model.description));
    fill(details, about, model && grid(optionFields(method, model.properties)));
  }

  const choice = fieldsOf(method, "/method").choice("name", names, { label: "Method", span: 6 });
  choice.addEventListener("input", () => {
    for (const key of Object.keys(method)) if (key !== "name") delete method[key];
    draw();
  });
  const element = group("/method", grid(choice), details);
  element.addEventListener("input", () => {
    spec.method = Object.keys(method).length > 1 ? method : method.name;
  });
  draw();
  const fold = folded("Method, or taps from elsewhere", element);
  fold.open = method.name !== usual;
  return fold;
}

function optionFields(method, properties) {
  const fields = fieldsOf(method, "/method", properties);
  const options = Object.entries(properties).filter(([key]) => key !== "name");
  return options.map(([key, { anyOf, ...option }]) => {
    if (option.enum) return fields.choice(key, option.enum, { span: 3 });
    const { items } = anyOf?.[0] ?? option;
    const codec = items ? (items.type === "array" ? json : list) : scalar;
    const example = option.examples && `such as ${codec.format(option.examples[0])}`;
    const placeholder = String(
      option.default ?? example ?? (items ? "paste numbers" : "automatic"),
    );
    return fields.text(key, { codec, placeholder, span: 3 });
  });
}
