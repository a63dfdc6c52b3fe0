// Stations, suggested masts and ranked sites on the map. Each layer calls `open` with what was chosen.

const RANKED_PIXELS = 20;

function stationLayer(open) {
  const crowd = DATA.stations.filter((station) => station.inside).length;
  const radius = crowd > 400 ? 3 : crowd > 40 ? 4.5 : 5.5;
  const markers = DATA.stations.map((station) =>
    L.circleMarker(station.at, {
      pane: "stations",
      className: "station",
      radius: station.inside ? radius : radius - 1,
      color: "#fff",
      weight: 1.5,
      fillColor: station.inside ? DATA.colours.station : "#7b8794",
      fillOpacity: 1,
      bubblingMouseEvents: false,
    })
      .bindTooltip(() => element("bdi", {}, station.name), { direction: "top", offset: [0, -6] })
      .on("click", () => open(station)),
  );
  return L.layerGroup(markers.reverse());
}

/** The station that a finger most likely meant. */
function stationNear(point, reach) {
  const distance = (station) => map.latLngToContainerPoint(station.at).distanceTo(point);
  const near = DATA.stations.filter((station) => distance(station) <= reach);
  return near.sort((one, other) => distance(one) - distance(other))[0];
}

function rankedMarker(place, kind, open) {
  const html = element("span", {}, number(place.rank));
  const icon = L.divIcon({ html, className: `ranked ${kind}`, iconSize: [RANKED_PIXELS, RANKED_PIXELS] });
  return L.marker(place.at, { icon, title: say(`map.${kind}`, place), zIndexOffset: -1000 * place.rank })
    .on("click", () => open(place))
    .on("keypress", (event) => event.originalEvent.key === "Enter" && open(place));
}

function mastLayer(open) {
  return L.layerGroup(DATA.masts.map((mast) => rankedMarker(mast, "mast", open)));
}

function siteLayer(sites, open) {
  const style = { color: DATA.colours.site, weight: 2, fillOpacity: 0.1, interactive: false };
  return L.layerGroup(
    sites.flatMap((site) => [L.polygon(site.outline.map(pathPoints), style), rankedMarker(site, "site", open)]),
  );
}

/** Where sites crowd together, all but the best shrink to dots. The layer holds them best first. */
function thinSites(layer) {
  const taken = [];
  for (const marker of layer.getLayers().filter((one) => one instanceof L.Marker && one.getElement())) {
    const point = map.latLngToContainerPoint(marker.getLatLng());
    const crowded = taken.some((other) => other.distanceTo(point) < RANKED_PIXELS);
    marker.getElement().classList.toggle("crowded", crowded);
    if (!crowded) taken.push(point);
  }
}

function siteList(sites, open) {
  return sites.map((site) => {
    const button = element(
      "button", { type: "button", click: () => open(site) },
      element("b", {}, site.code),
      element("bdi", {}, site.subregion || position(site.at)),
      element("span", {}, amount(figure(site.mean_speed_ms), say("unit.ms"))),
    );
    return element("li", {}, button);
  });
}
