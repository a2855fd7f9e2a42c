// Shows a chart from chart_view.py, with a tooltip for the nearest of `data.tips`, which are [x, y, text].
// The SVG is the server's, in which all of users' text is escaped.

const TIP_REACH = 24; // How near the pointer must be to a point, in the SVG's units.
const MOST_STRETCH = 1.15;

export default function ({ parentElement, data }) {
  const root = (parentElement.chart ??= parentElement.appendChild(document.createElement("div")));
  root.className = "chart";
  root.innerHTML = data.svg;
  const picture = root.firstElementChild;
  const width = picture.viewBox.baseVal.width;
  root.style.maxWidth = `${width * MOST_STRETCH}px`;
  const tip = root.appendChild(Object.assign(document.createElement("div"), { className: "tip", hidden: true }));

  root.onpointerleave = () => (tip.hidden = true);
  root.onpointermove = (event) => {
    const frame = picture.getBoundingClientRect();
    const zoom = frame.width / width;
    const x = (event.clientX - frame.left) / zoom, y = (event.clientY - frame.top) / zoom;
    let nearest = null, least = TIP_REACH;
    for (const one of data.tips) {
      const distance = Math.hypot(one[0] - x, one[1] - y);
      if (distance < least) [nearest, least] = [one, distance];
    }
    tip.hidden = !nearest;
    if (!nearest) return;
    tip.textContent = nearest[2];
    const left = Math.min(nearest[0] * zoom - tip.offsetWidth / 2, frame.width - tip.offsetWidth);
    tip.style.left = `${Math.max(0, left)}px`;
    tip.style.top = `${nearest[1] * zoom - tip.offsetHeight - 9}px`;
  };
}
