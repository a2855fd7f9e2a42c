// One view of the shapes on two canvases: the map, and over it what is pointed at. It looks like figures/sheet.py.

const INK = "#1f2933", BORDER = "#3e4c59", OUTLINE = "#a8005c", LINK = "#323f4b", GREY = "#9aa5b1";
const FONT = "Arial, Helvetica, 'Liberation Sans', sans-serif";
const LEAST_SIZE_FOR_BORDER = 7; // Pixels. Borders would grey out a town of smaller areas.
const BADGE_RADIUS = 9;
const DASHES = [4.5, 3.5]; // Pixels.
const LABEL_SIZE = 11, MOST_NUDGE = 16;

// Appends an element and returns it. Users' text reaches the page only through textContent and fillText.
function add(parent, tag, className = "", text = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { className, textContent: text }));
}

// Diagonal stripes that keep their size on screen at any `scale`.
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

// `base` is the canvas of the map, and `top` that of the highlights. `view` takes the shapes' coordinates to pixels:
// pixel = coordinate * scale + (x, y).
class Sheet {
  constructor(parent, className, shapes) {
    this.shapes = shapes;
    this.node = add(parent, "div", `sheet ${className}`);
    this.base = add(this.node, "canvas", "base");
    this.top = add(this.node, "canvas", "top");
    this.bar = add(this.node, "div", "scale");
  }

  place(left, top, width, height) {
    Object.assign(this, { width, height });
    const sizes = Object.entries({ left, top, width, height });
    for (const [name, pixels] of sizes) this.node.style[name] = `${pixels}px`;
  }

  // Sets the view so that a box fills the sheet, centred.
  fit([left, top, right, bottom], padding = 0) {
    const { width, height } = this;
    const scale = Math.min((width - padding) / (right - left || 1), (height - padding) / (bottom - top || 1));
    this.view = { scale, x: (width - scale * (left + right)) / 2, y: (height - scale * (top + bottom)) / 2 };
  }

  pixel(x, y) {
    return [x * this.view.scale + this.view.x, y * this.view.scale + this.view.y];
  }

  isVisible([left, top, right, bottom]) {
    const { scale, x, y } = this.view;
    const beside = right * scale + x < 0 || left * scale + x > this.width;
    return !beside && bottom * scale + y >= 0 && top * scale + y <= this.height;
  }

  // Clears a canvas by sizing it to the sheet, and returns a context that draws in the shapes' coordinates.
  clearedContext(canvas) {
    const ratio = window.devicePixelRatio || 1;
    Object.assign(canvas, { width: this.width * ratio, height: this.height * ratio });
    const context = canvas.getContext("2d");
    const { scale, x, y } = this.view;
    context.setTransform(scale * ratio, 0, 0, scale * ratio, x * ratio, y * ratio);
    context.lineJoin = "round";
    return context;
  }

  // A shape's path. An area that is only a point is drawn as a dot.
  pathOf({ path, box, isPoint }) {
    if (!isPoint) return path;
    const circle = new Path2D();
    circle.arc(box[0], box[1], this.radius / this.view.scale, 0, 2 * Math.PI);
    return circle;
  }

  stroke(context, shapes, strokeStyle, width) {
    Object.assign(context, { strokeStyle, lineWidth: width / this.view.scale });
    for (const shape of shapes) if (this.isVisible(shape.box)) context.stroke(this.pathOf(shape));
  }

  // Draws a layer. `insetFrames` are the [name, box] of the insets to outline on it.
  paint(layer, insetFrames, withNames) {
    this.base.style.transform = "";
    this.drawn = this.view;
    const context = this.clearedContext(this.base), weight = this.width < 400 && insetFrames.length ? 0.6 : 1;
    this.fill(context, layer);
    this.stroke(context, this.shapes.borders, "#ffffff70", 1.9 * weight);
    this.stroke(context, this.shapes.borders, BORDER, 0.7 * weight);
    this.stroke(context, this.shapes.outlines, INK, 1.4 * weight);
    this.stroke(context, layer.links, LINK, 0.6);
    for (const { lines, label, dashed } of layer.outlines) {
      this.stroke(context, lines, "#fff", (label ? 2 : 1.4) + 1.4);
      context.setLineDash(dashed ? DASHES.map((pixels) => pixels / this.view.scale) : []);
      this.stroke(context, lines, OUTLINE, label ? 2 : 1.4);
      context.setLineDash([]);
    }
    const ratio = window.devicePixelRatio || 1;
    context.setTransform(ratio, 0, 0, ratio, 0, 0);
    this.annotate(context, layer, insetFrames, withNames);
    this.drawScale();
  }

  // Colours the areas in view. One that is under two pixels wide is drawn as a speck.
  fill(context, { codes, legend, hatched }) {
    const { scale } = this.view, { areas } = this.shapes;
    const seen = areas.map((_, index) => index).filter((index) => this.isVisible(areas[index].box));
    this.radius = Math.min(Math.max(0.2 * Math.sqrt((this.width * this.height) / (seen.length || 1)), 1.2), 4.5);
    const hatch = hatchPattern(context, scale), edge = this.shapes.borders.length ? "#5f6c7b66" : "#5f6c7bbf";
    context.lineWidth = 0.5 / scale;
    for (const index of seen) {
      const area = areas[index], [left, top, right, bottom] = area.box;
      const pixels = Math.max(right - left, bottom - top) * scale;
      context.fillStyle = legend[codes[index]][1];
      if (pixels < 2 && !area.isPoint) {
        context.fillRect(left, top, 1.5 / scale, 1.5 / scale);
        continue;
      }
      const path = this.pathOf(area);
      context.fill(path, "evenodd");
      context.strokeStyle = pixels > LEAST_SIZE_FOR_BORDER || area.isPoint ? edge : context.fillStyle;
      context.stroke(path);
      if (hatched[index] === "1") {
        context.fillStyle = hatch;
        context.fill(path, "evenodd");
      }
    }
  }

  // Draws, in pixels, the frames of far parts and insets, the place names that fit, and the outlines' badges.
  annotate(context, layer, insetFrames, withNames) {
    const write = (text, x, y, font, textAlign = "center", room = this.width) => {
      Object.assign(context, { font: `${font} ${FONT}`, textAlign, textBaseline: "middle" });
      Object.assign(context, { strokeStyle: "#fff", lineWidth: 3, fillStyle: INK });
      context.strokeText(text, x, y, room);
      context.fillText(text, x, y, room);
    };
    const frame = (box, strokeStyle, lineWidth) => {
      const [left, top] = this.pixel(box[0], box[1]), [right, bottom] = this.pixel(box[2], box[3]);
      Object.assign(context, { strokeStyle, lineWidth }).strokeRect(left, top, right - left, bottom - top);
      return [left, top, right];
    };
    const badges = [];
    for (const { label, at, dashed } of layer.outlines.filter(({ label, at }) => label && at)) {
      let [x, y] = this.pixel(...at);
      y -= BADGE_RADIUS - 2;
      while (badges.some(([a, b]) => Math.hypot(x - a, y - b) < 2 * BADGE_RADIUS)) x += BADGE_RADIUS;
      badges.push([x, y, label, dashed]);
    }
    const taken = [...badges];
    for (const [name, box] of this.shapes.far) {
      const [left, top, right] = frame(box, GREY, 0.8);
      if (withNames) write(name, left + 3, top + 8, "10px", "left", Math.max(right - left - 5, 4 * name.length));
    }
    for (const [name, box] of insetFrames) {
      frame(box, "#fff", 2.6);
      const [, top, right] = frame(box, INK, 1);
      write(name[0], right + 7, top + 4, "bold 12px");
      taken.push([right + 7, top + 4]);
    }
    context.font = `${LABEL_SIZE}px ${FONT}`;
    for (const [text, atX, atY, leastScale] of withNames ? this.shapes.labels : []) {
      if (leastScale > this.view.scale) continue;
      const [wantedX, y] = this.pixel(atX, atY), half = context.measureText(text).width / 2;
      const x = Math.min(Math.max(wantedX, half + 3), this.width - half - 3);
      const inside = Math.abs(x - wantedX) < MOST_NUDGE && LABEL_SIZE < y && y < this.height - 2 * LABEL_SIZE;
      const clear = taken.every(([a, b]) => Math.abs(x - a) > half + BADGE_RADIUS || Math.abs(y - b) > 1.6 * BADGE_RADIUS);
      if (inside && clear) write(text, x, y, `${LABEL_SIZE}px`);
    }
    Object.assign(context, { font: `bold 11px ${FONT}`, textAlign: "center", textBaseline: "middle" });
    for (const [x, y, label, dashed] of badges) {
      context.beginPath();
      context.arc(x, y, BADGE_RADIUS, 0, 2 * Math.PI);
      Object.assign(context, { fillStyle: dashed ? "#fff" : OUTLINE }).fill();
      if (dashed) Object.assign(context, { strokeStyle: OUTLINE, lineWidth: 1.2 }).stroke();
      Object.assign(context, { fillStyle: dashed ? OUTLINE : "#fff" }).fillText(label, x, y + 1);
    }
  }

  // Sets the scale bar to a round length: 1, 2 or 5 times a power of ten.
  drawScale() {
    const { kmPerStep, far } = this.shapes;
    this.bar.hidden = !kmPerStep || this.width < 190;
    if (!kmPerStep) return;
    // A far part has a scale of its own, which holds once the reader has gone there.
    const farPart = far.find(([, box]) => {
      const [left, top] = this.pixel(box[0], box[1]), [right, bottom] = this.pixel(box[2], box[3]);
      return left < this.width / 2 && this.width / 2 < right && top < this.height / 2 && this.height / 2 < bottom;
    });
    const kmPerPixel = kmPerStep / this.view.scale / (farPart?.[2] ?? 1);
    const longest = Math.min(this.width / 3, 120) * kmPerPixel;
    const power = 10 ** Math.floor(Math.log10(longest));
    const km = power * ([5, 2].find((multiple) => multiple * power <= longest) ?? 1);
    this.bar.style.width = `${km / kmPerPixel}px`;
    this.bar.textContent = `${km.toLocaleString("en")} km`;
  }

  // Slides and stretches the last picture to `view`, which is far faster than painting while the reader drags.
  slide(view) {
    const factor = view.scale / this.drawn.scale;
    const shift = `translate(${view.x - this.drawn.x * factor}px, ${view.y - this.drawn.y * factor}px)`;
    Object.assign(this.base.style, { transformOrigin: "0 0", transform: `${shift} scale(${factor})` });
    this.view = view;
  }

  // The row of the area under a pointer event, or -1.
  areaAt({ offsetX, offsetY }) {
    const { scale, x, y } = this.view;
    const atX = (offsetX - x) / scale, atY = (offsetY - y) / scale;
    this.probe ??= document.createElement("canvas").getContext("2d");
    return this.shapes.areas.findLastIndex(({ path, box, isPoint }) => {
      if (isPoint) return Math.hypot(box[0] - atX, box[1] - atY) * scale <= this.radius + 2;
      const inBox = box[0] <= atX && atX <= box[2] && box[1] <= atY && atY <= box[3];
      return inBox && this.probe.isPointInPath(path, atX, atY, "evenodd");
    });
  }

  // Outlines the `chosen` area and the one `pointed` at. If there are `marked` areas, the rest are veiled.
  highlight(chosen, pointed, marked) {
    const context = this.clearedContext(this.top);
    if (marked) {
      const areas = marked.map((row) => this.shapes.areas[row]), { scale, x, y } = this.view;
      Object.assign(context, { fillStyle: "#ffffff99" }).fillRect(-x / scale, -y / scale, this.width / scale, this.height / scale);
      // Stroked wide and then cut out, the areas keep only their outer edge.
      this.stroke(context, areas, INK, 4.5);
      Object.assign(context, { fillStyle: "#000", globalCompositeOperation: "destination-out" });
      for (const area of areas) context.fill(this.pathOf(area), "evenodd");
      this.stroke(context, areas, "#000", 1);
      context.globalCompositeOperation = "source-over";
    }
    for (const [index, colour, width] of [[chosen, "#ffe600", 6], [chosen, "#000", 2.5], [pointed, "#fff", 4], [pointed, INK, 2]]) {
      if (this.shapes.areas[index]) this.stroke(context, [this.shapes.areas[index]], colour, width);
    }
  }
}
