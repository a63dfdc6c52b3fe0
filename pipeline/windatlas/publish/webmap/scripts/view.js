// Keeping the map as the panel's choices say.

const PANES = { colours: 210, relief: 220, hatches: 230, labels: 450, stations: 460 };
/** Stations are named only while each has this much of the screen. */
const PIXELS_PER_NAME = 12000;
const EXCLUDED = "#6b7280d9";

function showLayer(layer, visible) {
  if (visible) layer.addTo(map);
  else layer.remove();
}

class View {
  constructor(cells, subregions) {
    Object.assign(this, { cells, form: byId("panel").elements, wanted: {}, tasks: {} });
    for (const [name, zIndex] of Object.entries(PANES)) map.createPane(name).style.zIndex = zIndex;
    const renderer = (this.renderer = L.canvas({ padding: 0.3 }));
    this.colours = new PaintedLayer({ pane: "colours" });
    this.relief = new PaintedLayer({ pane: "relief" });
    this.extrapolation = new PaintedLayer({ pane: "hatches" });
    this.available = new PaintedLayer({ pane: "hatches" });
    this.contours = new Isolines("contour", { renderer, color: "#8a4b16", weight: 0.9, opacity: 0.9 });
    this.isolines = new Isolines("isoline", { renderer, color: "#111827", weight: 0.7, opacity: 0.6 });
    this.labels = new Labels();
    this.popups = new Popups(cells, subregions, () => this.layerName());
    this.fixed = {
      subregions: subregionLayer(subregions, renderer),
      stations: stationLayer((station) => this.popups.station(station)),
      masts: mastLayer((mast) => this.popups.mast(mast)),
    };
    this.sites = [];
  }

  isOn(name) {
    return Boolean(this.form[name]?.checked);
  }

  /** The layer that the choices name, before any bound or month. */
  yearlyName() {
    const { layer, height } = this.form;
    return DATA.variables.includes(layer.value) ? `${layer.value}_${height.value}m` : layer.value;
  }

  layerName() {
    const yearly = this.yearlyName();
    const names = [this.form.period?.value, this.form.estimate.value].map((suffix) => `${yearly}_${suffix}`);
    return names.find((name) => name in DATA.layers) ?? yearly;
  }

  async update() {
    document.body.setAttribute("aria-busy", true);
    const name = this.layerName();
    const lines = name in DATA.isolines && name;
    this.enableChoices(name);
    const opacity = this.form.opacity.value / 100;
    // Setting it makes Leaflet fade in the tiles of the last 200 ms, even with fading off.
    if (opacity !== this.colours.options.opacity) this.colours.setOpacity(opacity);
    for (const [key, layer] of Object.entries(this.fixed)) showLayer(layer, this.isOn(key));
    for (const [key, tiles] of Object.entries(BASE_MAPS)) showLayer(tiles, this.form.base.value === key);
    this.showSites(this.form.ranking?.value);
    const overlay = (key, painter) =>
      this.follow(key, this.isOn(key), (on) => on && this.cells.image(key), (image) => this[key].use(image && painter(image)));
    await Promise.all([
      this.follow("colours", name, () => this.cells.image(name), (image) => this.showColours(name, image)),
      overlay("relief", reliefPainter),
      overlay("extrapolation", (image) => hatchPainter(image, 1)),
      overlay("available", (image) => veilPainter(image, 0, EXCLUDED)),
      this.follow("contours", this.isOn("contours") && "elevation", Isolines.load, (found) => this.contours.use(found)),
      this.follow("isolines", this.isOn("isolines") && lines, Isolines.load, (found) => this.isolines.use(found)),
    ]);
    this.placeLabels();
    if (name === this.layerName()) document.body.setAttribute("aria-busy", false);
  }

  /** Loads and shows one part of the map when its choice changes; a slow earlier choice never wins. */
  follow(part, choice, load, show) {
    if (this.wanted[part] !== choice) {
      this.wanted[part] = choice;
      this.tasks[part] = Promise.resolve(load(choice)).then((loaded) => this.wanted[part] === choice && show(loaded));
    }
    return this.tasks[part];
  }

  enableChoices(name) {
    const { layer, period, isolines } = this.form;
    const isWind = DATA.variables.includes(layer.value);
    if (period) period.disabled = !(`${this.yearlyName()}_${period.options[1].value}` in DATA.layers);
    byId("heights").disabled = !isWind;
    byId("estimates").disabled = !isWind || Boolean(period && !period.disabled && period.value);
    isolines.disabled = !(name in DATA.isolines);
  }

  showColours(name, image) {
    this.colours.use(classPainter(image, DATA.legends[name], this.cells.ground));
    showLegend(DATA.legends[name]);
  }

  showSites(ranking) {
    if (ranking === undefined) return;
    if (ranking !== this.wanted.ranking) {
      this.wanted.ranking = ranking;
      this.sites = DATA.sites.filter((site) => site.ranking === ranking);
      this.siteMarkers?.remove();
      this.siteMarkers = siteLayer(this.sites, (site) => this.popups.site(site));
      byId("sites").replaceChildren(...siteList(this.sites, (site) => this.goTo(site.at).site(site)));
    }
    showLayer(this.siteMarkers, this.isOn("sites"));
  }

  /** Moves to a place, near enough to see its cells, and gives the popups. */
  goTo(at) {
    showPanel(false);
    map.setView(at, Math.max(map.getZoom(), Math.min(map.getMaxZoom() - 4, 9)), { animate: false });
    return this.popups;
  }

  placeLabels() {
    if (this.siteMarkers) thinSites(this.siteMarkers);
    const stations = this.isOn("stations") ? DATA.stations : [];
    const ranked = [...(this.isOn("sites") ? this.sites : []), ...(this.isOn("masts") ? DATA.masts : [])];
    const markers = [...stations.map(({ at }) => ({ at, radius: 5 })), ...ranked.map(({ at }) => ({ at, radius: 10 }))];
    const view = map.getBounds();
    const inView = stations.filter(({ at }) => view.contains(at));
    const size = map.getSize();
    const roomy = inView.length <= (size.x * size.y) / PIXELS_PER_NAME;
    const label = ({ at, name, inside }) => ({ at, text: name, kind: inside ? "name" : "name beyond", beside: 8 });
    const names = roomy ? inView.map(label) : [];
    this.labels.place([...names, ...this.isolines.labels(), ...this.contours.labels()], markers);
  }
}
