// The address, which names the design on show and how it is viewed: `#ID?at=30&bits=12&with=ID`.

export function readLink() {
  const [id, rest] = location.hash.slice(1).split("?");
  const query = new URLSearchParams(rest);
  const [bits, other] = [query.get("bits") ?? "", query.get("with") ?? ""];
  return { id, at: query.getAll("at").map(Number), bits, other };
}

/** With `isNew`, Back returns to the address as it was. */
export function writeLink({ id = "", at = [], bits, other }, { isNew = false } = {}) {
  const pairs = [...at.map((value) => ["at", value]), ["bits", bits], ["with", other]];
  const query = String(new URLSearchParams(pairs.filter(([, value]) => value || value === 0)));
  const hash = `#${id}${query && `?${query}`}`;
  if (hash === (location.hash || "#")) return;
  history[isNew ? "pushState" : "replaceState"](null, "", hash);
}
