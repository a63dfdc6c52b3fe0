// What a popup says of a place, a station, a suggested mast or a site.

function card(title, facts, ...parts) {
  const line = facts.filter(Boolean).map((fact) => element("bdi", {}, fact));
  return element(
    "div", { class: "card", dir: DIRECTION, role: "dialog", "aria-label": title, tabindex: -1 },
    element("h2", {}, element("bdi", {}, title)), element("p", { class: "note facts" }, line), ...parts,
  );
}

function elevationFact(metres) {
  return Number.isFinite(metres) && `${say("layer.elevation")} ${say("term.metres", { value: number(metres, 0) })}`;
}

function caution(key) {
  return element("p", { class: "caution" }, say(key));
}

function factList(pairs) {
  return element("dl", {}, pairs.map(([name, value]) => [element("dt", {}, name), element("dd", {}, value)]));
}

/** A value of a layer, as its legend would name it. */
function layerText(name, value) {
  const { labels, factor, unit } = DATA.legends[name];
  if (!Number.isFinite(value)) return "–";
  if (labels) return labels[Math.round(value)];
  return amount(name === "chance_above" ? number(value * factor, 0) : figure(value * factor), unit);
}

/** Each row is a height and what to show for speed, duration and power density. */
function windTable(rows) {
  const units = [say("unit.ms"), say("map.hours_above", { threshold: DATA.threshold }), say("unit.wm2")];
  const heads = DATA.variables.map((variable, index) =>
    element("th", { scope: "col" }, say(`variable.${variable}`), element("small", {}, units[index])),
  );
  const body = rows.map(([height, ...cells]) =>
    element(
      "tr", {}, element("th", { scope: "row" }, say("term.metres", { value: Number(height) })),
      cells.map((cell) => element("td", {}, cell)),
    ),
  );
  const head = element("tr", {}, element("th", { scope: "col" }, say("term.height")), heads);
  return element("table", {}, element("thead", {}, head), element("tbody", {}, body));
}

/** The layers that a place's card shows, whatever is on the map. */
function cardLayers() {
  const wind = DATA.variables.flatMap((variable) =>
    DATA.heights.flatMap((height) => ["", "_lower", "_upper"].map((end) => `${variable}_${height}m${end}`)),
  );
  const others = ["elevation", "extrapolation", "chance_above", "available", ...DATA.sitingLayers];
  return [...wind, ...others].filter((name) => name in DATA.layers);
}

/** `shown` is the layer on the map: a month's value, which the table lacks, is added. */
function placeCard(latlng, subregion, values, shown) {
  if (!values) return card(say("map.outside"), [position(latlng)]);
  const withBounds = (name) => [values[name], values[`${name}_lower`], values[`${name}_upper`]];
  const cell = (name) => {
    const [value, low, high] = withBounds(name).map(figure);
    return [element("b", { "data-layer": name }, value), element("small", {}, say("range.between", { low, high }))];
  };
  const rows = DATA.heights.map((height) => [height, ...DATA.variables.map((one) => cell(`${one}_${height}m`))]);
  const listed = (names) => factList(names.map((name) => [DATA.legends[name].title, layerText(name, values[name])]));
  return card(
    subregion ? say("map.place_in", { name: subregion }) : say("map.place"), [position(latlng), elevationFact(values.elevation)],
    values.extrapolation === 1 && caution("map.extrapolated"),
    !cardLayers().includes(shown) && listed([shown]),
    windTable(rows),
    profileChart(DATA.heights.map((height) => [Number(height), ...withBounds(`speed_${height}m`)])),
    element("p", { class: "note" }, say("map.bounds")),
    "chance_above" in values && listed(["chance_above"]),
    DATA.turbine && [
      element("h3", {}, DATA.turbine),
      values.available === 0 && caution("map.excluded"),
      listed(DATA.sitingLayers),
    ],
  );
}

function yearOf(day) {
  const calendar = DATA.calendar === "jalali" ? "persian" : "gregory";
  const parts = new Intl.DateTimeFormat(LOCALE, { calendar, year: "numeric", timeZone: "UTC" });
  return parts.formatToParts(new Date(day)).find((part) => part.type === "year").value;
}

function readButton(read) {
  return element("button", { type: "button", class: "link", click: read }, say("map.map_here"));
}

function stationCard(station, details, read) {
  const [low, high] = details.days.map(yearOf);
  const years = high && (low === high ? low : say("range.between", { low, high }));
  const rows = details.levels.map(([height, ...values]) => [height, ...values.map(figure)]);
  return card(
    station.name,
    [station.id !== station.name && station.id, position(station.at), elevationFact(details.elevation_m), years],
    !details.usable && caution("map.unusable"),
    windTable(rows),
    element(
      "p", { class: "note" },
      say("map.measured_at", { height: details.measured_height_m }),
      details.assumed && ` ${say("map.assumed")}`,
    ),
    element(
      "div", { class: "pair" },
      details.rose && roseChart(details.rose),
      details.histogram && histogramChart(details.histogram),
    ),
    details.monthly && monthlyChart(details.monthly),
    station.inside && readButton(read),
  );
}

function mastCard(mast, read) {
  return card(
    say("map.mast", mast), [position(mast.at), elevationFact(mast.elevation_m)],
    element("p", {}, say("map.mast_gain", { share: percent(mast.variance_removed_share) })),
    readButton(read),
  );
}

function siteCard(site, read) {
  const measure = (value, unit) => amount(figure(value), say(`unit.${unit}`));
  const bounds = { low: figure(site.mean_speed_lower_ms), high: measure(site.mean_speed_upper_ms, "ms") };
  const { capacity_factor, energy_p50, energy_p90, cost } = DATA.legends;
  return card(
    say("map.site", site), [site.subregion, position(site.at), elevationFact(site.elevation_m)],
    site.extrapolated && caution("map.extrapolated"),
    factList([
      [say("map.hub_speed"), measure(site.mean_speed_ms, "ms")],
      [say("map.hub_bounds"), say("range.between", bounds)],
      [capacity_factor.title, layerText("capacity_factor", site.capacity_factor)],
      [say("map.area"), amount(number(site.area_km2), say("unit.km2"))],
      [say("map.installable"), amount(number(site.installable_mw), say("unit.mw"))],
      [energy_p50.title, measure(site.site_energy_p50_gwh, "gwh")],
      [energy_p90.title, measure(site.site_energy_p90_gwh, "gwh")],
      [cost.title, layerText("cost", site.cost_per_kwh)],
    ]),
    element("p", { class: "note" }, `${DATA.turbine} ${say("term.screening")}`),
    readButton(read),
  );
}
