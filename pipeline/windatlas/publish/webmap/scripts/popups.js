// Opening and closing the one popup, by mouse, finger or keyboard.

const FINGER_PIXELS = 16;

class Popups {
  /** `shown` gives the name of the layer on the map. */
  constructor(cells, subregions, shown) {
    Object.assign(this, { cells, subregions, shown, requests: 0 });
    map.on("click", (event) => this.tap(event));
    map.on("popupclose", () => document.body.classList.remove("reading"));
    map.getContainer().addEventListener("keydown", (event) => {
      if (event.key === "Enter" && event.target === map.getContainer()) this.place(map.getCenter());
    });
    document.addEventListener("keydown", (event) => {
      if (event.key !== "Escape" || !event.target.closest(".leaflet-popup")) return;
      map.closePopup();
      (this.opener?.offsetParent ? this.opener : map.getContainer()).focus();
    });
  }

  tap({ latlng, containerPoint, originalEvent }) {
    const byFinger = originalEvent?.pointerType === "touch" && byId("panel").elements.stations.checked;
    const station = byFinger && stationNear(containerPoint, FINGER_PIXELS);
    return station ? this.station(station) : this.place(latlng);
  }

  place(at) {
    const [latlng, shown] = [L.latLng(at), this.shown()];
    return this.open(latlng, async () => {
      const values = await this.cells.at(cellAt(latlng), [...new Set([...cardLayers(), shown])]);
      return placeCard(latlng, subregionAt(this.subregions, latlng), values, shown);
    });
  }

  station(station) {
    this.details ??= unpackJson(DATA.stationDetails);
    return this.open(station.at, async () => {
      const details = (await this.details)[DATA.stations.indexOf(station)];
      return stationCard(station, details, () => this.place(station.at));
    });
  }

  mast(mast) {
    return this.open(mast.at, () => mastCard(mast, () => this.place(mast.at)));
  }

  site(site) {
    return this.open(site.at, () => siteCard(site, () => this.place(site.at)));
  }

  async open(at, makeCard) {
    const request = ++this.requests;
    const content = await makeCard();
    if (request !== this.requests) return;
    if (!document.activeElement.closest(".leaflet-popup")) this.opener = document.activeElement;
    showPanel(false);
    const size = map.getSize();
    const width = Math.min(330, size.x - 44);
    const options = { minWidth: width, maxWidth: width, maxHeight: Math.max(size.y - 90, 120), autoPanPadding: [8, 8] };
    const popup = L.popup({ ...options, offset: [0, 2] }).setLatLng(at).setContent(content).openOn(map);
    popup.getElement().querySelector(".leaflet-popup-close-button").setAttribute("aria-label", say("map.close"));
    document.body.classList.add("reading", "has-read");
    content.focus({ preventScroll: true });
  }
}
