// Starts a map in the dashboard.

export default function ({ parentElement, data, setTriggerValue }) {
  const view = (parentElement.mapView ??= new MapView(parentElement));
  view.update(data, (index) => setTriggerValue("clicked", index));
  return () => {
    view.observer.disconnect();
    view.pause();
  };
}
