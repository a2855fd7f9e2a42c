// The browser's half of map_view.py. Users' text reaches the page only through textContent.

const INK = "#1f2933";
const POINT_RADIUS = 4;
const DOUBLE_CLICK_MS = 250;
const REDRAW_DELAY_MS = 140;

function add(parent, tag, className = "", text = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { className, textContent: text }));
}

// The reverse of shapes._encode.
function decode(text) {
  const numbers = [];
  for (let at = 0, value = 0, shift = 0; at < text.length; at++) {
    const group = text.charCodeAt(at) - 63;
    value |= (group & 31) << shift;
    shift += 5;
    if (group < 32) {
      numbers.push((value >>> 1) ^ -(value & 1));
      value = shift = 0;
    }
  }
  return Int32Array.from(numbers);
}

function unpackRings({ sizes, steps }) {
  const xy = decode(steps);
  for (let at = 2; at < xy.length; at++) xy[at] += xy[at - 2];
  let end = 0;
  return Array.from(decode(sizes), (size) => xy.subarray(end, (end += 2 * size)));
}

function shapeOf(rings) {
  const path = new Path2D();
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  for (const ring of rings) {
    path.moveTo(ring[0], ring[1]);
    for (let at = 0; at < ring.length; at += 2) {
      const x = ring[at], y = ring[at + 1];
      path.lineTo(x, y);
      box[0] = Math.min(box[0], x);
      box[1] = Math.min(box[1], y);
      box[2] = Math.max(box[2], x);
      box[3] = Math.max(box[3], y);
    }
  }
  return { path, box, isPoint: rings.length > 0 && rings[0].length === 2 };
}

function unpack(shapes) {
  const rings = unpackRings(shapes.areas);
  let end = 0;
  const areas = Array.from(decode(shapes.ringCounts), (count) => shapeOf(rings.slice(end, (end += count))));
  return { areas, outlines: unpackRings(shapes.outlines).map((ring) => shapeOf([ring])) };
}

function hatchPattern(context, scale) {
  const tile = Object.assign(document.createElement("canvas"), { width: 6, height: 6 });
  const pen = tile.getContext("2d");
  // A dark and a light stripe, so that one of them shows on any colour.
  ["#323f4b80", "#ffffff8c"].forEach((colour, offset) => {
    pen.fillStyle = colour;
    for (let at = 0; at < 6; at++) pen.fillRect((at + offset) % 6, 5 - at, 1, 1);
  });
  const pattern = context.createPattern(tile, "repeat");
  pattern.setTransform(new DOMMatrix().scale(1 / scale));
  return pattern;
}

class MapView {
  constructor(parent) {
    this.root = add(parent, "div", "map");
    this.observer = new ResizeObserver(() => this.draw());
  }

  update(data, onClick) {
    const moved = data.shapes.areas.steps !== this.data?.shapes.areas.steps;
    if (moved || data.shapes.outlines.steps !== this.data.shapes.outlines.steps) {
      Object.assign(this, unpack(data.shapes));
    }
    // A click must not throw the reader's view away; choosing an area or a region by name moves it.
    const found = data.area !== this.data?.area && data.area !== null && data.area !== this.clicked;
    const refocus = moved || found || data.region !== this.data.region;
    Object.assign(this, { data, onClick });
    if (refocus) this.focus = this.home(moved || found);
    this.build();
    this.observer.disconnect();
    this.observer.observe(this.panels[0].node); // Fires once at the start, which draws the map.
  }

  home(onArea) {
    const { area, region, shapes } = this.data;
    const box = onArea && area !== null ? this.areas[area].box : null;
    if (box && Number.isFinite(box[0])) {
      const typical = shapes.box[2] / Math.sqrt(this.areas.length);
      const margin = 1.5 * (Math.max(box[2] - box[0], box[3] - box[1]) || typical);
      return [box[0] - margin, box[1] - margin, box[2] + margin, box[3] + margin];
    }
    return shapes.regions.find(([name]) => name === region)?.[1] ?? shapes.box;
  }

  build() {
    this.root.replaceChildren();
    delete this.root.dataset.drawn;
    const row = add(this.root, "div", "panels");
    this.panels = this.data.layers.map((layer) => {
      const node = add(row, "div", "panel");
      node.style.height = `${this.data.height}px`;
      const panel = { layer, node, base: add(node, "canvas", "base"), top: add(node, "canvas", "top") };
      panel.base.setAttribute("role", "img");
      panel.base.setAttribute("aria-label", `Map: ${layer.title}`);
      add(node, "div", "title", layer.title);
      panel.scale = add(node, "div", "scale");
      this.listen(panel);
      return panel;
    });
    const zoom = add(this.panels.at(-1).node, "div", "zoom");
    const button = (text, title, onclick) => Object.assign(add(zoom, "button", "", text), { title, onclick });
    button("+", "Zoom in (or double-click, or Ctrl and the wheel)", () => this.zoom(2));
    button("−", "Zoom out", () => this.zoom(0.5));
    button("⌂", "Back to the whole view", () => {
      this.focus = this.home(false);
      this.draw();
    });
    this.buildLegend();
    this.tip = Object.assign(add(this.root, "div", "tip"), { hidden: true });
  }

  buildLegend() {
    const { layers } = this.data;
    const legend = add(this.root, "div", "legend");
    if (layers[0].unit) add(legend, "b", "", layers[0].unit);
    const entry = (label, className) => {
      const node = add(legend, "span");
      const swatch = add(node, "i", className);
      node.append(label);
      return swatch;
    };
    for (const [label, colour] of layers[0].legend) entry(label).style.background = colour;
    const hatched = layers.find((layer) => layer.hatchLabel);
    if (hatched) entry(hatched.hatchLabel, "hatch");
  }

  listen({ top }) {
    let drag = null;
    top.onpointerdown = (event) => {
      drag = { x: event.clientX, y: event.clientY, distance: 0 };
      top.setPointerCapture(event.pointerId);
    };
    top.onpointermove = (event) => {
      if (!drag) return this.hover(event);
      if (!this.view) return;
      const dx = event.clientX - drag.x, dy = event.clientY - drag.y;
      drag = { x: event.clientX, y: event.clientY, distance: drag.distance + Math.hypot(dx, dy) };
      const { scale, x, y } = this.view;
      this.move({ scale, x: x + dx, y: y + dy });
    };
    top.onpointerup = (event) => {
      const index = drag?.distance < 4 && this.data.clickable ? this.areaAt(event) : -1;
      drag = null;
      clearTimeout(this.click);
      if (index >= 0) this.click = setTimeout(() => this.onClick((this.clicked = index)), DOUBLE_CLICK_MS);
    };
    top.onpointercancel = () => (drag = null);
    top.onpointerleave = () => this.highlight(-1);
    top.ondblclick = (event) => {
      clearTimeout(this.click);
      this.zoom(2, event.offsetX, event.offsetY);
    };
    top.onwheel = (event) => {
      if (!event.ctrlKey && !event.metaKey) return; // The plain wheel scrolls the page.
      event.preventDefault();
      this.zoom(event.deltaY < 0 ? 1.3 : 1 / 1.3, event.offsetX, event.offsetY);
    };
  }

  zoom(factor, atX = this.width / 2, atY = this.height / 2) {
    const { scale, x, y } = this.view;
    this.move({ scale: scale * factor, x: atX - (atX - x) * factor, y: atY - (atY - y) * factor });
  }

  // While the reader drags, the last picture is slid and stretched; it is drawn again at the first pause.
  move(view) {
    const { scale, x, y } = (this.view = view);
    this.focus = [-x / scale, -y / scale, (this.width - x) / scale, (this.height - y) / scale, "exact"];
    const factor = scale / this.drawn.scale;
    const shift = `translate(${x - this.drawn.x * factor}px, ${y - this.drawn.y * factor}px)`;
    for (const { base } of this.panels) {
      Object.assign(base.style, { transformOrigin: "0 0", transform: `${shift} scale(${factor})` });
    }
    this.highlight(-1);
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.draw(), REDRAW_DELAY_MS);
  }

  draw() {
    const { clientWidth: width, clientHeight: height } = this.panels[0].node;
    if (!width) return;
    const [left, top, right, bottom, exact] = this.focus;
    const padding = exact ? 0 : 44;
    const scale = Math.min((width - padding) / (right - left || 1), (height - padding) / (bottom - top || 1));
    const view = { scale, x: (width - scale * (left + right)) / 2, y: (height - scale * (top + bottom)) / 2 };
    Object.assign(this, { width, height, view, drawn: view });
    for (const panel of this.panels) {
      panel.base.style.transform = "";
      this.paint(this.pen(panel.base), panel.layer);
      this.drawScale(panel.scale);
    }
    this.highlight(-1);
    this.root.dataset.drawn = this.data.layers.map((layer) => layer.title).join(" | ");
  }

  pen(canvas) {
    const ratio = window.devicePixelRatio || 1;
    Object.assign(canvas, { width: this.width * ratio, height: this.height * ratio });
    const context = canvas.getContext("2d");
    const { scale, x, y } = this.view;
    context.setTransform(scale * ratio, 0, 0, scale * ratio, x * ratio, y * ratio);
    context.lineJoin = "round";
    return context;
  }

  pathOf({ path, box, isPoint }) {
    if (!isPoint) return path;
    const circle = new Path2D();
    const radius = this.areas.length > 3000 ? POINT_RADIUS / 2 : POINT_RADIUS;
    circle.arc(box[0], box[1], radius / this.view.scale, 0, 2 * Math.PI);
    return circle;
  }

  paint(context, { codes, legend, hatched }) {
    const { scale, x, y } = this.view;
    const hatch = hatchPattern(context, scale);
    context.lineWidth = 0.6 / scale;
    this.areas.forEach((area, index) => {
      const [left, top, right, bottom] = area.box;
      const beside = right * scale + x < 0 || left * scale + x > this.width;
      if (beside || bottom * scale + y < 0 || top * scale + y > this.height) return;
      const path = this.pathOf(area);
      const pixels = Math.max(right - left, bottom - top) * scale;
      context.fillStyle = legend[codes[index]][1];
      if (pixels < 2 && !area.isPoint) return context.fillRect(left, top, 1.5 / scale, 1.5 / scale);
      context.fill(path, "evenodd");
      // Borders would grey out a town of small areas, so those are edged in their own colour.
      context.strokeStyle = pixels > 9 || area.isPoint ? "#52606d59" : context.fillStyle;
      context.stroke(path);
      if (hatched[index] === "1") {
        context.fillStyle = hatch;
        context.fill(path, "evenodd");
      }
    });
    Object.assign(context, { strokeStyle: INK, lineWidth: 1.1 / scale });
    for (const { path } of this.outlines) context.stroke(path);
  }

  drawScale(node) {
    const { kmPerStep } = this.data.shapes;
    node.hidden = !kmPerStep;
    if (!kmPerStep) return;
    const kmPerPixel = kmPerStep / this.view.scale;
    const power = 10 ** Math.floor(Math.log10(120 * kmPerPixel));
    const km = power * ([5, 2].find((multiple) => multiple * power <= 120 * kmPerPixel) ?? 1);
    node.style.width = `${km / kmPerPixel}px`;
    node.textContent = `${km.toLocaleString("en")} km`;
  }

  areaAt(event) {
    const { scale, x, y } = this.view;
    const atX = (event.offsetX - x) / scale, atY = (event.offsetY - y) / scale;
    this.probe ??= document.createElement("canvas").getContext("2d");
    return this.areas.findLastIndex(({ path, box, isPoint }) => {
      if (isPoint) return Math.hypot(box[0] - atX, box[1] - atY) * scale <= POINT_RADIUS + 1;
      const inBox = box[0] <= atX && atX <= box[2] && box[1] <= atY && atY <= box[3];
      return inBox && this.probe.isPointInPath(path, atX, atY, "evenodd");
    });
  }

  highlight(index) {
    if (!this.view) return;
    this.tip.hidden = index < 0;
    for (const { top } of this.panels) {
      const context = this.pen(top);
      top.classList.toggle("pointing", index >= 0 && this.data.clickable);
      const marks = [[this.data.area, "#fff", 5], [this.data.area, "#d1006b", 2.5], [index, INK, 2]];
      for (const [area, strokeStyle, width] of marks.filter(([area]) => this.areas[area])) {
        Object.assign(context, { strokeStyle, lineWidth: width / this.view.scale });
        context.stroke(this.pathOf(this.areas[area]));
      }
    }
  }

  hover(event) {
    if (!this.view) return;
    const index = this.areaAt(event);
    this.highlight(index);
    if (index < 0) return;
    const { names, layers, details } = this.data;
    this.tip.replaceChildren();
    add(this.tip, "b", "", names[index]);
    for (const [label, texts] of [...layers.map((layer) => [layer.title, layer.texts]), ...details]) {
      if (!texts[index]) continue;
      const line = add(this.tip, "div");
      add(line, "span", "", label);
      add(line, "span", "", texts[index]);
    }
    const frame = this.root.getBoundingClientRect();
    const place = (at, size, room) => `${Math.max(0, at + size + 16 > room ? at - size - 12 : at + 16)}px`;
    this.tip.style.left = place(event.clientX - frame.left, this.tip.offsetWidth, frame.width);
    this.tip.style.top = place(event.clientY - frame.top, this.tip.offsetHeight, frame.height);
  }
}

export default function ({ parentElement, data, setTriggerValue }) {
  const view = (parentElement.mapView ??= new MapView(parentElement));
  view.update(data, (index) => setTriggerValue("clicked", index));
  return () => view.observer.disconnect();
}
