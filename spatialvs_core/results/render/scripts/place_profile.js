// One place's profile, which is as wide as a printed page.

const CHART = { width: 660, height: 135, shortHeight: 100, left: 42, right: 24, top: 8, bottom: 20 };
const MOST_PARTS = 8;

function addSvg(parent, tag, attributes, text = "") {
  const node = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return node;
}

// Appends a table whose `rows` each begin with a label. Returns each row's other cells.
function addTable(parent, titles, rows) {
  const table = add(parent, "table"), head = add(add(table, "thead"), "tr"), body = add(table, "tbody");
  for (const title of titles) add(head, "th", "", title).scope = "col";
  return rows.map(([label, ...cells]) => {
    const row = add(body, "tr");
    Object.assign(add(row, "th", "", label), { scope: "row", title: label });
    return cells.map((text) => add(row, "td", "", text));
  });
}

// The sentence that opens a profile: the place's risk against what is expected.
function headline(book, place) {
  const [risk] = book.risk[place], [excess] = book.excess[place];
  if (risk === null) return "Its count is withheld to protect privacy, and so are the figures that come from it.";
  const size = `${formatRisk(risk)} times the expected (${formatRange(book.risk[place], formatRisk)})`;
  if (book.verdict[place] === "unclear") return `Its risk is not clearly different from what is expected: ${size}.`;
  const cases = `about ${formatRoughCases(Math.abs(excess))} ${excess > 0 ? "more" : "fewer"} cases`;
  return `Its risk is clearly ${book.verdict[place]}: ${size}, or ${cases}.`;
}

// The table of a place's main figures beside the whole study's. `areas` is how many it holds.
function drawFigures(parent, book, place, areas) {
  const all = book.whole;
  const withRange = (figures, show) => (figures[0] === null ? "–" : `${show(figures[0])} (${formatRange(figures, show)})`);
  const rows = [
    ["Cases", book.cases[place], all.cases],
    ["Expected", formatCases(book.expected[place]), formatCases(all.expected)],
    ["Extra cases", withRange(book.excess[place], formatCases), ""],
    ["Times expected", withRange(book.risk[place], formatRisk), ""],
  ];
  if (all.population) {
    rows.push(["People", formatNumber(book.population[place], 10), formatCases(all.population)]);
    rows.push([book.rateLabel, formatNumber(book.rate[place]), formatNumber(all.rate)]);
  }
  if (book.level[place] !== "area") rows.push(["Areas", formatNumber(areas, 9), formatNumber(book.level.lastIndexOf("area") + 1, 9)]);
  addTable(parent, ["Figure", "Here", "Whole study"], rows);
}

// Appends an empty chart over periods, from 0 up to `most`. It returns `x` and `y`, which place a period's number and
// a value on it, and `line` and `dots`, which draw values with gaps where they are null.
function addChart(parent, labels, most, label, height = CHART.height) {
  const { width, left, right, top, bottom } = CHART, power = 10 ** Math.floor(Math.log10(most / 2));
  const step = power * [5, 2, 1].find((multiple) => multiple * power <= most / 2);
  const x = (at) => left + 8 + ((width - left - right - 8) * at) / (labels.length - 1);
  const y = (value) => height - bottom - ((height - top - bottom) * value) / most;
  const chart = addSvg(parent, "svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label, class: "course" });
  for (let value = 0; value <= most; value += step) {
    addSvg(chart, "path", { d: `M${left} ${y(value)}H${width - right}`, class: "grid" });
    addSvg(chart, "text", { x: left - 5, y: y(value) + 4, "text-anchor": "end" }, formatNumber(value));
  }
  for (let at = 0; at < labels.length; at += Math.ceil(labels.length / 8)) {
    addSvg(chart, "text", { x: x(at), y: height - 4, "text-anchor": "middle" }, labels[at]);
  }
  const line = (values, name, first = 0) => {
    const points = values.map((value, at) => (value === null ? "" : `${(values[at - 1] ?? null) === null ? "M" : "L"}${x(first + at)} ${y(value)}h0`));
    addSvg(chart, "path", { d: points.join(""), class: name });
  };
  const dots = (values) => values.forEach((value, at) => value !== null && addSvg(chart, "circle", { cx: x(at), cy: y(value), r: labels.length > 60 ? 1.2 : 2.6 }));
  return { chart, x, y, line, dots };
}

// Appends a chart's legend. `entries` maps each class name to its text.
function addKey(parent, entries) {
  const key = add(parent, "div", "key");
  for (const [name, text] of Object.entries(entries)) add(key, "span", name, text);
}

// The chart of a place's estimated and counted values over time, against the whole study's.
function drawCourse(parent, { title, labels, observed, fitted, whole }, place, height) {
  if (fitted[place].every((value) => value === null)) return;
  add(parent, "h3", "", title);
  const known = fitted[place].map((value, at) => [labels[at], value]).filter(([, value]) => value !== null);
  const spoken = [known[0], known.reduce((a, b) => (b[1] > a[1] ? b : a)), known.at(-1)].map(([label, value]) => `${formatNumber(value)} in ${label}`);
  const most = Math.max(...whole, ...fitted[place], ...observed[place]) || 1;
  const { line, dots } = addChart(parent, labels, most, `${title}: first ${spoken[0]}, highest ${spoken[1]}, last ${spoken[2]}.`, height);
  line(whole, "whole");
  line(fitted[place], "here");
  dots(observed[place]);
  addKey(parent, { here: "Here, estimated", seen: "Here, as counted", whole: "Whole study" });
}

// The chart of a place's latest counts and its forecast.
function drawOutlook(parent, { title, level, labels, counts, ranges, sentences, record }, place) {
  const [lower, lowQuarter, median, highQuarter, upper] = ranges[place], now = counts[place].length;
  add(parent, "h3", "", title);
  add(parent, "p", "outlook", sentences[place]);
  const { chart, x, y, line, dots } = addChart(parent, labels, Math.max(...counts[place], ...upper, 2), `${title}.`, CHART.shortHeight);
  // A band begins before its first period, so that one of a single period shows.
  const edge = (values) => [values[0], ...values].map((value, at) => `${x(now + Math.max(at - 1, -0.4))},${y(value)}`);
  for (const [low, high] of [[lower, upper], [lowQuarter, highQuarter]]) {
    addSvg(chart, "polygon", { points: [...edge(low), ...edge(high).reverse()].join(" "), class: "range" });
  }
  line(median, "here", now);
  dots(counts[place]);
  addKey(parent, { seen: "As counted", here: "Forecast", range: `Its 50% and ${level} ranges` });
  add(parent, "p", "note", record);
}

// The factors that multiply to a place's risk, strongest first, with bars on a log scale. The weakest are merged into
// one row. The last of `parts` is what the others leave unexplained, and stays last.
function drawRiskParts(parent, parts, place) {
  const factors = parts.map(([label, values]) => [label, values[place]]).filter(([, value], at) => value !== 1 || at === parts.length - 1);
  if (!factors.length || factors.at(-1)[1] === null) return;
  const rest = factors.pop();
  factors.sort((a, b) => Math.abs(Math.log(b[1])) - Math.abs(Math.log(a[1])));
  const small = factors.splice(MOST_PARTS - 2);
  if (small.length) factors.push([`${small.length} more`, small.reduce((product, [, value]) => product * value, 1)]);
  factors.push(rest);
  add(parent, "h3", "", "What goes with its risk");
  const reach = Math.max(Math.LN2, ...factors.map(([, value]) => Math.abs(Math.log(value))));
  addTable(parent, ["Part", "Times", "Lower, or higher"], factors.map(([label, value]) => [label, `× ${formatRisk(value)}`, ""])).forEach(([, cell], at) => {
    const length = (50 * Math.log(factors[at][1])) / reach, bar = add(add(cell, "div", "track"), "i", length > 0 ? "up" : "down");
    Object.assign(bar.style, { left: `${50 + Math.min(length, 0)}%`, width: `${Math.abs(length)}%` });
  });
  add(parent, "p", "note", "Multiplied together, these give its risk. They are links, not shares of blame.");
}

// The table of a place's covariates, each with its rank among like places.
function drawCovariates(parent, book, place) {
  if (!book.covariates.length) return;
  const peers = book.peers[book.levels.findIndex(({ key }) => key === book.level[place])];
  const show = (value) => (typeof value === "string" ? value : formatNumber(value, 9));
  const share = (value) => (value === null ? "" : `above ${Math.min(Math.round(100 * value), 99)}%`);
  const rows = book.covariates.map(({ label, values, whole, shares }) => [label, show(values[place]), show(whole), share(shares[place])]);
  add(parent, "h3", "", `How it compares${rows.length < book.covariateCount ? `, in ${rows.length} of the ${book.covariateCount} factors` : ""}`);
  addTable(parent, ["Factor", "Here", "Whole study", `Among the ${peers}`], rows).forEach(([, , cell], at) => {
    const value = book.covariates[at].shares[place];
    cell.className = "spine";
    if (value !== null) add(add(cell, "div", "track"), "b").style.left = `${100 * value}%`;
  });
}

// Draws the whole profile with `mapNode` beside its figures, and returns its heading, which can take the focus.
function drawProfile(parent, book, place, areas, mapNode) {
  const title = Object.assign(add(parent, "h2", "", book.title[place]), { tabIndex: -1 });
  const coded = ["area", "larger"].includes(book.level[place]) && !book.title[place].includes(book.id[place]);
  add(parent, "p", "note", [coded && book.id[place], book.study].filter(Boolean).join(" · "));
  const lead = add(parent, "p", "lead");
  verdictBadge(lead, book, place);
  lead.append(` ${headline(book, place)} ${book.trends[place] ?? ""}`);
  const pair = add(parent, "div", "pair");
  drawFigures(pair, book, place, areas);
  pair.append(mapNode);
  if (book.outlook) drawOutlook(parent, book.outlook, place);
  if (book.course) drawCourse(parent, book.course, place, book.outlook ? CHART.shortHeight : CHART.height);
  drawRiskParts(parent, book.parts, place);
  drawCovariates(parent, book, place);
  add(parent, "p", "note", book.notes);
  return title;
}
