// A map in the browser: the panels, their controls, the pointer and the keyboard.

const DOUBLE_CLICK_MS = 250;
const REDRAW_DELAY_MS = 140;
const PLAY_STEP_MS = 700;
const INSET_ASPECT = 1.25;
const GAP = 6, CAPTION_HEIGHT = 22, TITLE_HEIGHT = 30; // Pixels.
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const KEY_HELP = "Arrow keys go from area to area, and with Shift move the map. Plus and minus zoom.";

// Appends a button. `title` is both its tooltip and its name for screen readers.
function button(parent, text, title, onclick, className = "") {
  const node = Object.assign(add(parent, "button", className, text), { type: "button", title, onclick });
  node.setAttribute("aria-label", title);
  return node;
}

// Lays out a map of the given bounds and its `count` insets, which go under it or beside it, whichever leaves it
// larger. Returns `main` and `inset(index)`, each as [left, top, width, height] in pixels.
function arrangePanel(width, height, [left, top, right, bottom], count) {
  const across = Math.min((width - GAP) / Math.max(count, 2) - GAP, 0.32 * height * INSET_ASPECT);
  const down = Math.min((height - GAP) / Math.max(count, 2) - CAPTION_HEIGHT, (0.3 * width) / INSET_ASPECT);
  const rowTop = height - across / INSET_ASPECT - GAP, columnLeft = width - down * INSET_ASPECT - GAP;
  const start = (width - count * (across + GAP) + GAP) / 2;
  const under = {
    main: [0, 0, width, count ? rowTop - CAPTION_HEIGHT : height],
    inset: (at) => [start + at * (across + GAP), rowTop, across, across / INSET_ASPECT],
  };
  const beside = {
    main: [0, 0, count ? columnLeft - GAP : width, height],
    inset: (at) => [columnLeft, CAPTION_HEIGHT + at * (down + CAPTION_HEIGHT), down * INSET_ASPECT, down],
  };
  const scale = ({ main }) => Math.min(main[2] / (right - left), (main[3] - TITLE_HEIGHT) / (bottom - top));
  return scale(beside) > scale(under) ? beside : under;
}

// One or more layers: a panel each, side by side, or one panel with a slider over them. A panel is a main `Sheet`
// and its insets. `focus` is the box that the main sheets show, and `cursor` is the area that the keyboard is on.
class MapView {
  constructor(parent) {
    this.root = add(parent, "div", "map");
    this.observer = new ResizeObserver(() => this.draw());
  }

  // Shows `data`, as map_view.show_map makes it. `onClick` is given the row of a clicked area.
  update(data, onClick) {
    const before = this.data;
    const newAreas = data.shapes.areas.steps !== before?.shapes.areas.steps;
    const overlays = ({ outlines, borders, labels, box }) => JSON.stringify([outlines, borders, labels, box]);
    if (newAreas || overlays(data.shapes) !== overlays(before.shapes)) this.shapes = unpack(data.shapes);
    // A click must not throw the reader's view away; choosing an area or a place by name moves it.
    const chosenByName = data.area !== before?.area && data.area !== null && data.area !== this.clicked;
    const choiceCleared = this.zoomedToChoice && data.area === null;
    const refocus = newAreas || chosenByName || choiceCleared || String(data.box) !== String(before.box);
    if (data.area !== before?.area) this.zoomedToChoice = chosenByName;
    this.layers = data.layers.map((layer) => ({
      ...layer,
      codes: decode(layer.codes),
      links: layer.links ? unpackLines(layer.links) : [],
      outlines: layer.outlines.map((outline) => ({ ...outline, lines: unpackLines(outline.lines) })),
    }));
    Object.assign(this, { data, onClick });
    const periods = data.layers.map(({ title }) => title).join();
    if (data.slider && periods !== this.periods) {
      const opening = data.layers.findIndex((layer) => layer.opening);
      Object.assign(this, { periods, step: opening < 0 ? data.layers.length - 1 : opening });
    }
    if (refocus) this.focus = this.homeBox(newAreas || chosenByName);
    const focused = this.root.getRootNode().activeElement?.className === "top";
    this.build();
    if (focused) this.panels[0].main.top.focus({ preventScroll: true });
    this.observer.disconnect();
    this.observer.observe(this.panels[0].node); // Fires once at the start, which draws the map.
  }

  // The layers on screen, one a panel.
  get shown() {
    return this.data.slider ? [this.layers[this.step]] : this.layers;
  }

  get sheets() {
    return this.panels.flatMap(({ main, insets }) => [main, ...insets]);
  }

  // The box that the view opens on: the whole view or, with `onArea`, the surroundings of the chosen area if any.
  homeBox(onArea) {
    const box = onArea ? this.shapes.areas[this.data.area]?.box : null;
    if (!box || !Number.isFinite(box[0])) return this.data.box;
    const typical = this.shapes.box[2] / Math.sqrt(this.shapes.areas.length);
    const margin = 2.5 * (Math.max(box[2] - box[0], box[3] - box[1]) || typical);
    return [box[0] - margin, box[1] - margin, box[2] + margin, box[3] + margin];
  }

  showBox(box) {
    this.focus = box;
    this.draw();
  }

  // Makes the elements afresh. `draw` paints them.
  build() {
    this.pause();
    this.root.replaceChildren();
    delete this.root.dataset.drawn;
    if (this.data.slider) this.buildSlider();
    const row = add(this.root, "div", "panels");
    this.panels = this.shown.map(() => {
      const node = add(row, "div", "panel");
      node.style.height = `${this.data.height}px`;
      const main = new Sheet(node, "main", this.shapes);
      main.base.setAttribute("role", "img");
      main.top.tabIndex = 0;
      main.top.setAttribute("role", "application");
      main.top.setAttribute("aria-label", `Explore the map. ${KEY_HELP}${this.data.clickable ? " Enter opens an area." : ""}`);
      main.top.onkeydown = (event) => this.handleKey(event, main);
      main.top.onblur = () => this.pointAt(-1);
      return { node, main, title: add(main.node, "div", "title"), insets: [] };
    });
    const zoom = add(this.panels.at(-1).main.node, "div", "zoom");
    button(zoom, "+", "Zoom in (or double-click, or Ctrl and the wheel)", () => this.zoom(2));
    button(zoom, "−", "Zoom out", () => this.zoom(0.5));
    button(zoom, "⌂", "Back to the whole view", () => this.showBox(this.homeBox(false)));
    for (const panel of this.panels) {
      panel.insets = (this.data.insets ? this.shapes.insets : []).map(([name, box]) => {
        const inset = new Sheet(panel.node, "inset", this.shapes);
        inset.caption = button(panel.node, name, `${name}: zoom there`, () => this.showBox(box), "caption");
        return inset;
      });
      for (const sheet of [panel.main, ...panel.insets]) this.listen(sheet, sheet === panel.main);
    }
    this.buildLegend();
    this.tip = Object.assign(add(this.root, "div", "tip"), { hidden: true });
    this.spoken = add(this.root, "div", "spoken");
    this.spoken.setAttribute("aria-live", "polite");
  }

  buildSlider() {
    const row = add(this.root, "div", "periods"), last = this.layers.length - 1;
    const go = (step) => {
      this.slider.value = this.step = step;
      cancelAnimationFrame(this.frame);
      this.frame = requestAnimationFrame(() => this.draw());
    };
    this.play = button(row, "Play", "Play the periods in turn", () => {
      if (this.playing) return this.pause();
      if (this.step === last) go(0);
      this.play.textContent = this.play.ariaLabel = "Pause";
      this.playing = setInterval(() => (this.step < last ? go(this.step + 1) : this.pause()), PLAY_STEP_MS);
    });
    add(row, "span", "", this.layers[0].title);
    this.slider = Object.assign(add(row, "input"), { type: "range", min: 0, max: last, value: this.step });
    this.slider.setAttribute("aria-label", "Period");
    this.slider.oninput = () => {
      this.pause();
      go(this.slider.valueAsNumber);
    };
    add(row, "span", "", this.layers[last].title);
  }

  pause() {
    this.playing = clearInterval(this.playing);
    if (this.play) Object.assign(this.play, { textContent: "Play", ariaLabel: "Play the periods in turn" });
  }

  buildLegend() {
    const [first] = this.layers;
    const legend = add(this.root, "div", "legend");
    if (first.unit) add(legend, "b", "", first.unit);
    const entry = (label, className) => {
      const node = add(legend, "span");
      const swatch = add(node, "i", className);
      node.append(label);
      return swatch;
    };
    for (const [label, colour] of first.legend.slice(0, first.mostEntries)) entry(label).style.background = colour;
    if (first.legend.length > first.mostEntries) add(legend, "span", "", `and ${first.legend.length - first.mostEntries} more`);
    const hatched = this.layers.find((layer) => layer.hatchLabel);
    if (hatched) entry(hatched.hatchLabel, "hatch");
    for (const [label, dashed] of first.outlineLegend) entry(label, dashed ? "outline dashed" : "outline");
    if (first.links.length) entry("Link between neighbours", "link");
    if (this.shapes.outlines.length) entry("Edge of a region", "edge");
  }

  // Handles the pointer on a sheet. Only a `movable` one pans and zooms.
  listen(sheet, movable) {
    const { top } = sheet;
    let drag = null;
    top.onpointerdown = (event) => {
      drag = { x: event.clientX, y: event.clientY, distance: 0 };
      top.setPointerCapture(event.pointerId);
    };
    top.onpointermove = (event) => {
      if (!sheet.view) return;
      if (!drag) return this.pointAt(sheet.areaAt(event), event.clientX, event.clientY);
      const dx = event.clientX - drag.x, dy = event.clientY - drag.y;
      drag = { x: event.clientX, y: event.clientY, distance: drag.distance + Math.hypot(dx, dy) };
      if (movable) this.pan(dx, dy);
    };
    top.onpointerup = (event) => {
      const index = drag?.distance < 4 && this.data.clickable ? sheet.areaAt(event) : -1;
      drag = null;
      clearTimeout(this.clickTimer);
      // A click waits, in case it is the first half of a double click, which zooms.
      if (index >= 0) this.clickTimer = setTimeout(() => this.onClick((this.clicked = index)), DOUBLE_CLICK_MS);
    };
    top.onpointercancel = () => (drag = null);
    top.onpointerleave = () => this.pointAt(-1);
    if (!movable) return;
    top.ondblclick = (event) => {
      clearTimeout(this.clickTimer);
      this.zoom(2, event.offsetX, event.offsetY);
    };
    top.onwheel = (event) => {
      if (!event.ctrlKey && !event.metaKey) return; // The plain wheel scrolls the page.
      event.preventDefault();
      this.zoom(event.deltaY < 0 ? 1.3 : 1 / 1.3, event.offsetX, event.offsetY);
    };
  }

  handleKey(event, sheet) {
    const arrow = ARROWS[event.key];
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (arrow && event.shiftKey) this.pan(-60 * arrow[0], -60 * arrow[1]);
    else if (arrow) this.moveCursor(sheet, arrow);
    else if (["+", "=", "-"].includes(event.key)) this.zoom(event.key === "-" ? 0.5 : 2);
    else if (event.key === "Escape") this.pointAt(-1);
    else if (event.key === "Enter" && this.data.clickable && this.cursor >= 0) this.onClick((this.clicked = this.cursor));
    else return;
    event.preventDefault();
  }

  // Moves the keyboard's cursor to the nearest area in a direction; at first, to the one in the middle of the view.
  moveCursor(sheet, [dx, dy]) {
    const { areas } = this.shapes, cursorInView = areas[this.cursor] && sheet.isVisible(areas[this.cursor].box);
    const [x, y] = cursorInView ? sheet.pixel(...middleOf(areas[this.cursor].box)) : [sheet.width / 2, sheet.height / 2];
    let least = Infinity;
    areas.forEach(({ box }, index) => {
      const [toX, toY] = sheet.pixel(...middleOf(box));
      const along = (toX - x) * dx + (toY - y) * dy, aside = Math.abs((toX - x) * dy - (toY - y) * dx);
      // Distance to the side counts double, so that the cursor keeps to its direction.
      const distance = cursorInView ? (along > 0 ? along + 2 * aside : Infinity) : Math.hypot(toX - x, toY - y);
      if (distance < least) [least, this.cursor] = [distance, index];
    });
    if (!areas[this.cursor]) return;
    const at = () => sheet.pixel(...middleOf(areas[this.cursor].box));
    const [toX, toY] = at();
    if (toX < 0 || toX > sheet.width || toY < 0 || toY > sheet.height) {
      this.pan(sheet.width / 2 - toX, sheet.height / 2 - toY);
      this.draw();
    }
    const corner = sheet.node.getBoundingClientRect();
    this.pointAt(this.cursor, corner.left + at()[0], corner.top + at()[1]);
    const figures = this.figuresOf(this.cursor).map((line) => line.join(" "));
    this.spoken.textContent = [this.data.names[this.cursor], ...figures].join(". ");
  }

  pan(dx, dy) {
    const { scale, x, y } = this.panels[0].main.view;
    this.moveView({ scale, x: x + dx, y: y + dy });
  }

  zoom(factor, atX = this.panels[0].main.width / 2, atY = this.panels[0].main.height / 2) {
    const { scale, x, y } = this.panels[0].main.view;
    this.moveView({ scale: scale * factor, x: atX - (atX - x) * factor, y: atY - (atY - y) * factor });
  }

  // Slides the last picture to `view` at once, and draws the map again at the first pause.
  moveView(view) {
    const { scale, x, y } = view, { width, height } = this.panels[0].main;
    // "exact" tells `draw` to add no padding, which would shift the view.
    this.focus = [-x / scale, -y / scale, (width - x) / scale, (height - y) / scale, "exact"];
    for (const { main } of this.panels) main.slide(view);
    this.pointAt(-1);
    clearTimeout(this.redrawTimer);
    this.redrawTimer = setTimeout(() => this.draw(), REDRAW_DELAY_MS);
  }

  draw() {
    clearTimeout(this.redrawTimer);
    const { clientWidth: width, clientHeight: height } = this.panels[0].node;
    if (!width) return;
    const insetFrames = this.data.insets ? this.shapes.insets : [];
    const layout = arrangePanel(width, height, this.shapes.box, insetFrames.length);
    this.panels.forEach(({ main, insets, title }, position) => {
      const layer = this.shown[position], exact = this.focus[4];
      title.textContent = layer.title;
      main.base.setAttribute("aria-label", `Map: ${layer.description}`);
      main.place(...layout.main);
      main.fit(this.focus, exact ? 0 : TITLE_HEIGHT);
      main.paint(layer, insetFrames, this.panels.length === 1 || String(this.focus) !== String(this.data.box));
      insets.forEach((inset, at) => {
        const [left, top, across] = layout.inset(at);
        inset.place(...layout.inset(at));
        inset.fit(insetFrames[at][1]);
        inset.paint(layer, [], across > 130);
        Object.assign(inset.caption.style, { left: `${left}px`, top: `${top - CAPTION_HEIGHT}px`, maxWidth: `${across}px` });
      });
    });
    this.slider?.setAttribute("aria-valuetext", this.shown[0].title);
    this.pointAt(-1);
    this.root.dataset.drawn = this.shown.map((layer) => layer.title).join(" | ");
  }

  // An area's figures for the tooltip and for screen readers, as [label, text] pairs.
  figuresOf(index) {
    const { landmarkNames, landmarkOf } = this.shapes;
    const columns = [...this.shown.map((layer) => [layer.title, layer.texts]), ...this.data.details];
    const lines = columns.map(([label, texts]) => [label, texts[index]]);
    return [...lines, ["In", landmarkNames[landmarkOf[index]]]].filter(([, text]) => text);
  }

  // Highlights an area on every sheet, and shows its tooltip beside the screen position x, y. An index of -1 clears both.
  pointAt(index, x, y) {
    this.tip.hidden = index < 0;
    for (const sheet of this.sheets.filter((sheet) => sheet.view)) {
      sheet.top.style.cursor = index >= 0 && this.data.clickable ? "pointer" : "";
      sheet.highlight(this.data.area, index, this.data.marked);
    }
    if (index < 0) return;
    this.tip.replaceChildren();
    add(this.tip, "b", "", this.data.names[index]);
    for (const texts of this.figuresOf(index)) {
      const line = add(this.tip, "div");
      for (const text of texts) add(line, "span", "", text);
    }
    const frame = this.root.getBoundingClientRect();
    const place = (at, size, room) => `${Math.max(0, at + size + 16 > room ? at - size - 12 : at + 16)}px`;
    this.tip.style.left = place(x - frame.left, this.tip.offsetWidth, frame.width);
    this.tip.style.top = place(y - frame.top, this.tip.offsetHeight, frame.height);
  }
}
