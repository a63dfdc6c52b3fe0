// The map's own controls: zoom, the whole region, and a scale bar in the page's language.

const ScaleBar = L.Control.extend({
  options: { position: "bottomleft" },

  onAdd() {
    const bar = element("div", { class: "leaflet-control-scale-line", dir: DIRECTION });
    const update = () => {
      const middle = map.getSize().divideBy(2);
      const most = map.distance(...[0, 110].map((x) => map.containerPointToLatLng(middle.add([x, 0]))));
      const unit = 10 ** Math.floor(Math.log10(most));
      const metres = unit * [5, 2, 1].find((factor) => factor * unit <= most);
      bar.style.width = `${(110 * metres) / most}px`;
      bar.textContent = amount(number(metres < 1000 ? metres : metres / 1000), say(metres < 1000 ? "unit.m" : "unit.km"));
    };
    map.on("moveend", update);
    update();
    return element("div", { class: "leaflet-control-scale" }, bar);
  },
});

function addControls(showRegion) {
  const position = DIRECTION === "rtl" ? "topleft" : "topright";
  const zoom = L.control.zoom({ position, zoomInTitle: say("map.zoom_in"), zoomOutTitle: say("map.zoom_out") });
  const title = say("map.whole_region");
  const corners = shape("path", { d: "M2 6V2h4M10 2h4v4M14 10v4h-4M6 14H2v-4" });
  const home = element(
    "a", { href: "#", role: "button", class: "home", title, "aria-label": title },
    shape("svg", { viewBox: "0 0 16 16" }, corners),
  );
  L.DomEvent.disableClickPropagation(home).on(home, "click", L.DomEvent.stop).on(home, "click", showRegion);
  zoom.addTo(map).getContainer().append(home);
  new ScaleBar().addTo(map);
  map.attributionControl.setPrefix(false);
  map.getContainer().setAttribute("role", "application");
  map.getContainer().setAttribute("aria-label", `${say("map.map")}. ${say("map.keys")}`);
}

/** On a phone the panel is a sheet that the header's button opens. */
function showPanel(open) {
  document.body.classList.toggle("choosing", open);
  byId("menu").setAttribute("aria-expanded", open);
  byId("menu").textContent = say(open ? "map.close" : "map.layers");
  map.invalidateSize({ animate: false });
}

function showTrouble(text) {
  byId("trouble").textContent = text;
  byId("trouble").hidden = !text;
}

function showFailure(error) {
  showTrouble(say("map.needs_script"));
  throw error;
}
