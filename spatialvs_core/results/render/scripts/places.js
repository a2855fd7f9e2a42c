// The list of places beside their map, or beside one place's profile. The dashboard and the atlas both show it.

const MAP_HEIGHT = 520, LOCATOR_HEIGHT = 185;

// `address` reads and writes the open place in the URL. `open` is the place whose profile is shown, and `draft` the set
// of places that the user is putting together into a new one. Either may be null.
class PlaceExplorer {
  constructor(parent, address) {
    Object.assign(this, { address, open: null, draft: null });
    this.root = add(parent, "div", "places");
    this.bar = add(this.root, "div", "bar");
    const both = add(this.root, "div", "both");
    this.list = new PlaceList(both, (place) => this.choose(place));
    this.list.current = (place) => (this.draft ? this.draft.has(place) : place === this.open);
    this.side = add(both, "div", "side");
    this.mapNode = document.createElement("div");
    this.map = new MapView(this.mapNode);
  }

  // Shows a new `book`. With `onSave` and `onRemove`, users can make places.
  update(book, onSave, onRemove) {
    // A place that was just saved is opened once the server sends a book that has it.
    const wanted = this.awaitedKey ?? (this.book ? this.keyOf(this.open) : this.address.read());
    Object.assign(this, { book, onSave, onRemove, starts: decode(book.members.starts), rows: decode(book.members.rows) });
    if (!book.levels.some(({ key }) => key === this.level)) this.level = book.leading;
    if (this.find(this.awaitedKey) !== null) this.awaitedKey = null;
    this.goTo(wanted);
  }

  // A place's name in the URL, such as "area:51001". Unlike its position, it holds from book to book.
  keyOf(place) {
    return place === null ? null : `${this.book.level[place]}:${this.book.id[place]}`;
  }

  find(key) {
    const place = this.book.id.findIndex((_, at) => this.keyOf(at) === key);
    return place < 0 ? null : place;
  }

  goTo(key) {
    this.open = this.find(key);
    if (this.open !== null) this.level = this.book.level[this.open];
    this.draw({ page: 0 });
    if (key) this.address.write(this.keyOf(this.open));
  }

  // The rows, among the map's shapes, of the areas that make up a place.
  rowsOf(place) {
    return [...this.rows.subarray(this.starts[place], this.starts[place + 1])];
  }

  // Opens a place's profile or, during a draft, adds the place to it or takes it out.
  choose(place) {
    if (!this.draft) this.open = place;
    else if (!this.draft.delete(place)) this.draft.add(place);
    this.draw();
    this.address.write(this.keyOf(this.open));
    this.title?.focus({ preventScroll: true });
  }

  draw(listChanges = {}) {
    this.root.classList.toggle("opened", this.open !== null);
    this.drawBar();
    this.list.change({ book: this.book, level: this.level, ...listChanges });
    this.title = null;
    if (this.open === null) {
      if (this.mapNode.parentNode !== this.side) this.side.replaceChildren(this.mapNode);
      const marked = this.draft?.size ? [...this.draft].flatMap((place) => this.rowsOf(place)) : null;
      return this.drawMap(this.level, { height: MAP_HEIGHT, insets: true, box: this.book.shapes.box, marked });
    }
    this.side.replaceChildren();
    const profile = add(this.side, "article", "profile"), tools = add(profile, "div", "tools"), marked = this.rowsOf(this.open);
    if (this.onRemove && this.book.level[this.open] === "chosen") button(tools, "Remove", "Remove this place", () => this.onRemove(this.book.id[this.open]));
    button(tools, "Print", "Print this profile", () => window.print());
    button(tools, "Close", "Close the profile, and show the map", () => this.choose(null));
    this.title = drawProfile(profile, this.book, this.open, marked.length, this.mapNode);
    this.drawMap(this.book.level[this.open], { height: LOCATOR_HEIGHT, insets: false, box: this.boxAround(marked), marked });
  }

  // The bounds of some areas with their surroundings, but no more than the whole map.
  boxAround(rows) {
    const whole = this.book.shapes.box, { areas } = (this.map.shapes ??= unpack(this.book.shapes));
    const lowest = (side) => rows.reduce((edge, row) => Math.min(edge, areas[row].box[side]), Infinity);
    const highest = (side) => rows.reduce((edge, row) => Math.max(edge, areas[row].box[side]), -Infinity);
    const box = [lowest(0), lowest(1), highest(2), highest(3)];
    const margin = Math.max(box[2] - box[0], box[3] - box[1]) || whole[2] / 20;
    const lowered = (side) => Math.max(box[side] - margin, Math.min(whole[side], box[side]));
    const raised = (side) => Math.min(box[side] + margin, Math.max(whole[side], box[side]));
    return [lowered(0), lowered(1), raised(2), raised(3)];
  }

  // Maps the places of one level. Users' own places may overlap, so for those it maps the areas.
  drawMap(level, looks) {
    const { book } = this, mapped = level === "chosen" ? "area" : level, placeOf = [];
    book.level.forEach((own, place) => own === mapped && this.rowsOf(place).forEach((row) => (placeOf[row] = place)));
    const names = book.names.map((name, row) => book.title[placeOf[row]] ?? name);
    const layers = [book.levels.find(({ key }) => key === mapped).layer];
    const data = { shapes: book.shapes, names, layers, details: [], slider: false, area: null, clickable: true, ...looks };
    this.map.update(data, (row) => placeOf[row] !== undefined && this.choose(placeOf[row]));
  }

  // The buttons that choose a level, and the button or form for making a place.
  drawBar() {
    const focused = [...this.bar.querySelectorAll("button")].indexOf(this.root.getRootNode().activeElement);
    this.bar.replaceChildren();
    const levels = add(this.bar, "div", "levels");
    for (const { key, name } of this.book.levels) {
      const label = name[0].toUpperCase() + name.slice(1);
      const change = () => {
        Object.assign(this, { level: key, open: null });
        this.list.search.value = "";
        this.draw({ page: 0, query: "" });
        this.address.write(null);
      };
      button(levels, label, label, change).setAttribute("aria-pressed", key === this.level);
    }
    if (this.draft) this.drawDraft();
    else if (this.onSave) button(this.bar, "Put a place together", "Put a place together", () => this.setDraft(new Set()));
    this.bar.querySelectorAll("button")[focused]?.focus();
  }

  setDraft(draft) {
    Object.assign(this, { draft, open: null, draftName: "" });
    this.draw();
    this.address.write(null);
  }

  drawDraft() {
    const form = add(this.bar, "form"), rows = new Set([...this.draft].flatMap((place) => this.rowsOf(place)));
    const status = rows.size ? `${formatNumber(rows.size, 9)} area${rows.size > 1 ? "s" : ""} chosen` : "Click its parts, on the map or in the list";
    add(form, "span", "", status).setAttribute("role", "status");
    const name = Object.assign(add(form, "input"), { placeholder: "Its name", required: true, maxLength: 120, value: this.draftName });
    name.setAttribute("aria-label", "Name of the place");
    name.oninput = () => {
      this.draftName = name.value;
      const taken = this.find(`chosen:${name.value.trim()}`) !== null;
      name.setCustomValidity(taken ? "Another place has that name." : name.value.trim() ? "" : "Give it a name.");
    };
    if (this.draftName) name.oninput();
    Object.assign(add(form, "button", "primary", "Save the place"), { disabled: !rows.size });
    button(form, "Cancel", "Cancel", () => this.setDraft(null));
    form.onsubmit = (event) => {
      event.preventDefault();
      this.awaitedKey = `chosen:${name.value.trim()}`;
      this.onSave({ name: name.value.trim(), rows: [...rows] });
      this.setDraft(null);
    };
  }
}
