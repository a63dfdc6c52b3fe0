// Finding a station by any of its names, or a place by its latitude and longitude.

const MOST_FOUND = 8;

/** Text as people may type it: in any case, without accents, with Arabic or Persian letters and digits. */
function plain(text) {
  return text
    .normalize("NFKD")
    .replace(/[\p{M}\u0640]/gu, "")
    .replace(/[\u0660-\u0669\u06f0-\u06f9]/g, (digit) => digit.charCodeAt(0) % 16)
    .replace(/[يى]/g, "ی")
    .replace(/ك/g, "ک")
    .replace(/٫/g, ".")
    .toLowerCase();
}

function searchKey(text) {
  return plain(text).replace(/[\s\u200c'’-]/g, "");
}

function typedPlace(text) {
  const parts = plain(text).match(/^\s*(-?\d+(?:\.\d+)?)\s*[,،;\s]\s*(-?\d+(?:\.\d+)?)\s*$/);
  if (!parts) return null;
  const [first, second] = [Number(parts[1]), Number(parts[2])];
  const near = (lon) => lon - 360 * Math.round((lon - BOUNDS.getCenter().lng) / 360);
  const readings = [L.latLng(first, near(second)), L.latLng(second, near(first))];
  const at = readings.find((reading) => BOUNDS.contains(reading)) ?? readings[0];
  return Math.abs(at.lat) <= 85 ? { name: position(at), at } : null;
}

/** Whole names first, then those that begin with the text, then those that hold it. */
function matches(text) {
  const key = searchKey(text);
  const fit = (name) => (name === key ? 3 : name.startsWith(key) ? 2 : Number(name.includes(key)));
  const stations = DATA.stations
    .map((one) => [Math.max(...[one.name, one.id, ...one.aliases].map(searchKey).map(fit)), one])
    .filter(([score]) => score)
    .sort(([one], [other]) => other - one)
    .map(([, station]) => station);
  return [typedPlace(text), ...stations].filter(Boolean).slice(0, MOST_FOUND);
}

function startSearch(open) {
  const [input, list] = [byId("search"), byId("found")];
  let found = [];
  let active = 0;

  function show(visible) {
    const option = (one, index) => {
      const attributes = { id: `found-${index}`, role: "option", "aria-selected": index === active };
      const remark = one.id && !one.inside && element("small", {}, say("map.beyond"));
      return element("li", { ...attributes, click: () => choose(one) }, element("bdi", {}, one.name), remark);
    };
    const options = found.length ? found.map(option) : [element("li", { class: "note" }, say("map.not_found"))];
    list.replaceChildren(...(visible ? options : []));
    list.hidden = !visible;
    input.setAttribute("aria-expanded", visible);
    input.setAttribute("aria-activedescendant", visible && found.length ? `found-${active}` : "");
  }

  function search() {
    [found, active] = [matches(input.value), 0];
    show(true);
  }

  function choose(one) {
    show(false);
    open(one);
  }

  input.addEventListener("input", search);
  input.addEventListener("click", search);
  input.addEventListener("blur", () => show(false));
  list.addEventListener("mousedown", (event) => event.preventDefault());
  input.addEventListener("keydown", (event) => {
    const move = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (event.key === "Escape") show(false);
    if (!move && event.key !== "Enter") return;
    event.preventDefault();
    if (list.hidden) search();
    else if (move && found.length) active = (active + move + found.length) % found.length;
    if (move) show(true);
    else if (found.length) choose(found[active]);
  });
}
