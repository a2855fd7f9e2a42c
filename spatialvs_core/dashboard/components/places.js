// Starts the list of places in the dashboard. The open place is kept in the URL, with no word to the server.

const address = {
  read: () => new URL(location).searchParams.get("place"),
  write(place) {
    const url = new URL(location);
    if (place) url.searchParams.set("place", place);
    else url.searchParams.delete("place");
    history.replaceState(history.state, "", url);
  },
};

export default function ({ parentElement, data, setTriggerValue }) {
  const explorer = (parentElement.explorer ??= new PlaceExplorer(parentElement, address));
  explorer.update(data, (place) => setTriggerValue("saved", place), (name) => setTriggerValue("removed", name));
  return () => explorer.map.observer.disconnect();
}
