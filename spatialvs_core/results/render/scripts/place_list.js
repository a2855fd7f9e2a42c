// The table of one level's places, which can be searched and sorted.
// `book` is browser_data.packed_places: a list for each kind of figure. A `place` is a position in those lists.

const ROWS_A_PAGE = 12;

const formatNumber = (value, digits = 3) =>
  value === null ? "–" : value.toLocaleString("en", { maximumSignificantDigits: digits }).replace("-", "−");
// These three round as places/words.py does.
function formatCases(cases) {
  if (cases === null) return "–";
  const rounded = Math.abs(cases) < 10 ? Math.round(10 * cases) / 10 : Math.round(cases);
  return formatNumber(rounded + 0, 15); // Adding 0 turns -0 into 0.
}
const formatRoughCases = (cases) => formatCases(Number(cases.toPrecision(Math.abs(cases) >= 1000 ? 3 : 2)));
const formatRisk = (risk) =>
  risk === null ? "–" : risk < 0.1 || risk >= 100 ? formatNumber(risk, 2) : risk.toFixed(risk < 2 ? 2 : 1);
// The interval of an [estimate, low, high].
const formatRange = ([, low, high], show) => (low === null ? "" : `${show(low)} to ${show(high)}`);
// Text without accents or capitals, for searching.
const foldText = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

function verdictBadge(parent, book, place) {
  const word = book.risk[place][0] === null ? "withheld" : book.verdict[place];
  return add(parent, "span", `verdict ${word}`, word);
}

class PlaceList {
  constructor(parent, onChoose) {
    Object.assign(this, { onChoose, query: "", column: 3, descending: true, page: 0 });
    this.node = add(parent, "div", "list");
    this.search = Object.assign(add(this.node, "input"), { type: "search", placeholder: "Find a place by name or code" });
    this.search.setAttribute("aria-label", "Find a place");
    this.search.oninput = () => this.change({ query: foldText(this.search.value.trim()), page: 0 });
    const table = add(this.node, "table");
    this.head = add(add(table, "thead"), "tr");
    this.body = add(table, "tbody");
    this.headings = ["Place", "Cases", "Expected", "Extra cases", "Times expected", "Verdict"].map((title, column) => {
      const cell = Object.assign(add(this.head, "th"), { scope: "col" });
      const sort = () => this.change({ column, descending: column === this.column ? !this.descending : column > 0, page: 0 });
      Object.assign(add(cell, "button", "", title), { type: "button", onclick: sort });
      return cell;
    });
    const foot = add(this.node, "div", "pages");
    this.count = add(foot, "span");
    this.count.setAttribute("role", "status");
    this.back = button(foot, "Previous", "Previous page", () => this.change({ page: this.page - 1 }));
    this.next = button(foot, "Next", "Next page", () => this.change({ page: this.page + 1 }));
  }

  // The places to list: those of the current level or, in a search, those of any level that match.
  matches() {
    const { book, level, query } = this, every = book.id.map((_, place) => place);
    if (!query) return every.filter((place) => book.level[place] === level);
    book.folded ??= every.map((place) => foldText(`${book.title[place]} ${book.id[place]}`));
    return every.filter((place) => book.folded[place].includes(query));
  }

  // The places in the order of the chosen column. Bands of distance keep their own order.
  sorted(places) {
    const { book, column } = this, sign = this.descending ? -1 : 1;
    if (this.level === "band" && !this.query) return places;
    if (column === 0) return places.sort((a, b) => sign * book.title[a].localeCompare(book.title[b], "en", { numeric: true }));
    const verdicts = ["lower", "unclear", "higher"];
    const key = [
      (at) => book.leastCases[at], (at) => book.expected[at], (at) => book.excess[at][0], (at) => book.risk[at][0],
      (at) => (book.risk[at][0] === null ? null : verdicts.indexOf(book.verdict[at])),
    ][column - 1];
    // A place with no figure goes last, whichever way the list is sorted.
    return places.sort((a, b) => (key(a) === null) - (key(b) === null) || sign * (key(a) - key(b)));
  }

  // Sets some of the list's fields, such as `page` or `query`, and draws it again with the keyboard's focus kept.
  change(changes) {
    Object.assign(this, changes);
    const { book } = this, places = this.sorted(this.matches()), start = this.page * ROWS_A_PAGE;
    this.headings.forEach((cell, column) => {
      if (column === this.column) cell.setAttribute("aria-sort", this.descending ? "descending" : "ascending");
      else cell.removeAttribute("aria-sort");
    });
    const focused = [...this.body.querySelectorAll("button")].indexOf(this.node.getRootNode().activeElement);
    this.body.replaceChildren();
    for (const place of places.slice(start, start + ROWS_A_PAGE)) {
      const row = add(this.body, "tr", this.current?.(place) ? "current" : "");
      const name = add(Object.assign(add(row, "th"), { scope: "row" }), "button", "", book.title[place]);
      Object.assign(name, { type: "button", onclick: () => this.onChoose(place) });
      add(row, "td", "", book.cases[place]);
      add(row, "td", "", formatCases(book.expected[place]));
      for (const [figures, show] of [[book.excess[place], formatCases], [book.risk[place], formatRisk]]) {
        add(add(row, "td", "", show(figures[0])), "small", "", formatRange(figures, show));
      }
      verdictBadge(add(row, "td"), book, place);
    }
    this.body.querySelectorAll("button")[focused]?.focus();
    const end = Math.min(start + ROWS_A_PAGE, places.length);
    this.count.textContent = places.length ? `${start + 1} to ${end} of ${places.length.toLocaleString("en")}` : "No place has that name or code.";
    this.back.disabled = !start;
    this.next.disabled = end >= places.length;
    this.back.hidden = this.next.hidden = places.length <= ROWS_A_PAGE;
  }
}
