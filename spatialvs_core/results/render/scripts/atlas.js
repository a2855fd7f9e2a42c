// Starts the places and the maps of atlas.html.

const { places, maps, details } = JSON.parse(document.getElementById("data").textContent);
const address = {
  read: () => new URLSearchParams(location.hash.slice(1)).get("place"),
  write: (place) => history.replaceState(null, "", place ? `#${new URLSearchParams({ place })}` : "#places"),
};
const explorer = new PlaceExplorer(document.getElementById("explorer"), address);
const revealProfile = () => explorer.open !== null && document.getElementById("places").scrollIntoView();
explorer.update(places);
revealProfile();
addEventListener("hashchange", () => {
  if (!address.read()) return;
  explorer.goTo(address.read());
  revealProfile();
});

const choice = document.getElementById("map-choice"), view = new MapView(document.getElementById("map"));
for (const { title } of maps) add(choice, "option", "", title);
choice.onchange = () => {
  const { layers, slider, about: explanation } = maps[choice.selectedIndex], { shapes, names } = places;
  const looks = { height: 560, insets: true, box: shapes.box, area: null, clickable: true };
  view.update({ shapes, names, layers, slider, details, ...looks }, (row) => {
    const place = explorer.rows.indexOf(row); // Areas are the first places.
    if (place >= 0) location.hash = new URLSearchParams({ place: explorer.keyOf(place) });
  });
  document.getElementById("map-about").textContent = explanation;
};
choice.onchange();
