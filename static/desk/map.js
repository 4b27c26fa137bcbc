// The optional map on the alert page. The position is always given in words too.

export const ZOOM = 16;
const BLUE = "#005eb8";

let shown = null;

/** Draw the map if the page has a place for one, and follow the fix. */
export function showMap() {
  const card = document.getElementById("map-card");
  if (shown && shown.card !== card) {
    shown.map.remove();
    shown = null;
  }
  if (!card || !window.L) return;
  const { latitude, longitude, accuracy } = card.dataset;
  const point = L.latLng(Number(latitude), Number(longitude));
  shown ??= draw(card, point);
  shown.circle.setLatLng(point).setRadius(Number(accuracy));
  // Only a new fix moves the view, which the operator may have dragged.
  if (!shown.marker.getLatLng().equals(point)) {
    shown.marker.setLatLng(point);
    shown.map.panTo(point, { animate: false });
  }
}

function draw(card, point) {
  const map = newMap(card.dataset.tiles).setView(point, ZOOM);
  const circle = L.circle(point, { radius: 0, color: BLUE, weight: 1, interactive: false }).addTo(map);
  return { card, map, circle, marker: newPin(point).addTo(map) };
}

export function newPin(point) {
  return L.circleMarker(point, { color: "#fff", fillColor: BLUE, fillOpacity: 1, interactive: false });
}

/** Draws in #map, and shows #no-tiles while they cannot be loaded. */
export function newMap(tileUrl) {
  const map = L.map("map", { scrollWheelZoom: false });
  const tiles = L.tileLayer(tileUrl, {
    maxZoom: 19,
    // OpenStreetMap refuses a request with no referrer. It is told the origin, never the alert.
    referrerPolicy: "strict-origin-when-cross-origin",
    attribution: '© <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors',
  });
  tiles.on("tileload tileerror", ({ type }) => {
    document.getElementById("no-tiles").hidden = type === "tileload";
  });
  tiles.addTo(map);
  L.control.scale({ imperial: false }).addTo(map);
  return map;
}
