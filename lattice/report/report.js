// The pickers, the time slider and what they drive. Names are only ever set as text.
"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const picker = byId("species"), slider = byId("time"), map = byId("map");
const cases = byId("case"), less = byId("less");
const cellCount = data.shape.reduce((a, b) => a * b);
const [west, east, south, north] = data.bounds;
const OUTSIDE = [217, 217, 217], NONE = [255, 255, 255];
let shades = new Uint8Array(cellCount * data.frames.length), timer = null;

const view = () => data.views[cases.value];
const kind = () => (less.checked && view().control !== null ? "changes" : "amounts");

// A cell's byte as red, green and blue. `_packed` in explorer.py makes the bytes.
function colour(shade) {
  if (shade === 0) return OUTSIDE;
  if (shade === 1) return NONE;
  return data.colours[kind()][shade - 2];
}

// As `number` in texts.py.
function spell(value, digits = 3) {
  const size = Math.abs(value);
  if (size === 0) return "0";
  if (size < 1e-4 || size >= 1e12) {
    const [mantissa, exponent] = value.toExponential(digits - 1).split("e");
    const power = [...`${+exponent}`].map((letter) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[letter] ?? "⁻").join("");
    return `${+mantissa}×10${power}`.replace(/^1×/, "");
  }
  const decimals = Math.max(0, digits - 1 - Math.floor(Math.log10(size)));
  return value.toLocaleString("en", { maximumFractionDigits: decimals });
}
const signed = (value, digits) => (value > 0 && kind() === "changes" ? "+" : "") + spell(value, digits);

function add(parent, tag, attributes, text) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  if (text !== undefined) element.textContent = text;
  return parent.appendChild(element);
}

// The food web, by trophic level.
const levels = data.layout.map(([, level]) => level);
const lowest = Math.min(...levels), highest = Math.max(lowest + 1, ...levels);
const heightOf = (level) => 385 - (360 * (level - lowest)) / (highest - lowest);
const points = data.layout.map(([x, level]) => [45 + 590 * x, heightOf(level)]);
const pathOf = (links) => links.map(([a, b]) => `M${points[a]}L${points[b]}`).join("");
const web = byId("web");
for (let level = lowest; level <= highest; level += Math.ceil((highest - lowest) / 10)) {
  add(web, "line", { class: "rule", x1: 45, x2: 640, y1: heightOf(level), y2: heightOf(level) });
  add(web, "text", { x: 0, y: heightOf(level) + 4 }, level ? `level ${level}` : "none");
}
add(web, "path", { class: "links", d: pathOf(data.links), "stroke-width": Math.min(0.5, 6 / data.links.length ** 0.6) });
const preyPath = add(web, "path", { class: "prey" }), predatorPath = add(web, "path", { class: "predators" });
const nodes = data.species.map((name, s) => {
  const [cx, cy] = points[s], r = Math.max(1.8, Math.min(6, 36 / Math.sqrt(data.species.length)));
  const node = add(web, "circle", { cx, cy, r });
  add(node, "title", {}, name);
  node.addEventListener("click", () => { picker.value = s; choose(); });
  if (data.labels.length) add(web, "text", { class: "name", x: cx, y: cy - 10 }, data.labels[s]);
  return node;
});

function drawDiet(s) {
  const prey = data.links.filter(([, consumer]) => consumer === s);
  const predators = data.links.filter(([resource]) => resource === s);
  preyPath.setAttribute("d", pathOf(prey));
  predatorPath.setAttribute("d", pathOf(predators));
  nodes.forEach((node, other) => {
    node.classList.toggle("chosen", other === s);
    node.classList.toggle("gone", !(view().totals[other].at(-1) > 0));
  });
  byId("diet").textContent = `${data.species[s]} eats ${prey.length} species (green) and is eaten by ` +
    `${predators.length} (orange). Click a species to choose it. Hollow ones are gone by the end.`;
}

function drawSeries(s, time) {
  const series = byId("series"), control = data.views[view().control]?.totals[s];
  const lines = { control, total: view().totals[s] };
  const most = Math.max(...lines.total, ...(control ?? [])) || 1;
  const power = 10 ** Math.floor(Math.log10(most));
  const top = power * [1, 1.2, 1.6, 2, 3, 4, 5, 6, 8, 10].find((n) => n * power >= most);
  const first = data.times[0], span = data.times.at(-1) - first || 1;
  const x = (at) => 75 + (535 * (at - first)) / span;
  const y = (total) => 165 - (140 * total) / top;
  const upright = (kind, at) => add(series, "line", { class: kind, x1: x(at), x2: x(at), y1: 20, y2: 165 });
  series.replaceChildren();
  add(series, "text", { x: 75, y: 12 }, data.totalTitle + (control ? ". The control is dashed." : ""));
  for (const total of [0, top / 2, top]) {
    add(series, "line", { class: "rule", x1: 75, x2: 610, y1: y(total), y2: y(total) });
    add(series, "text", { x: 70, y: y(total) + 4, "text-anchor": "end" }, spell(total));
  }
  for (const [at, label] of data.ticks) add(series, "text", { x: x(at), y: 182, "text-anchor": "middle" }, label);
  add(series, "text", { x: 342, y: 200, "text-anchor": "middle" }, data.timeLabel);
  for (const [at, label] of view().events) {
    upright("event", at);
    add(series, "text", { transform: `translate(${x(at) - 3},162) rotate(-90)` }, label);
  }
  for (const [name, totals] of Object.entries(lines)) {
    if (totals) add(series, "polyline", { class: name, points: totals.map((t, n) => [x(data.times[n]), y(t)]).join(" ") });
  }
  upright("now", time);
}

// The map: cells on a grid, dots on a patch network. Marks lie on a sheet above it.
const ratio = Math.min(Math.max(data.ratio, 0.1), 10);
const WIDTH = Math.round(900 * Math.min(1, 1.2 / ratio)), HEIGHT = Math.round(WIDTH * ratio);
byId("frame").style.gridTemplateColumns = `auto minmax(0, ${(WIDTH / 900) * 84}%)`;
const onSheet = ([across, down]) => [across * WIDTH, down * HEIGHT];
[map.height, map.width] = data.sites.length ? [HEIGHT, WIDTH] : data.shape;
map.style.aspectRatio = WIDTH / HEIGHT;
byId("marks").setAttribute("viewBox", `0 0 ${WIDTH} ${HEIGHT}`);
const dots = data.sites.map(onSheet), radius = Math.max(2, Math.min(20, 130 / Math.sqrt(dots.length)));
const frameShades = () => shades.subarray(slider.value * cellCount, (+slider.value + 1) * cellCount);
const edgesPath = (edges) => edges.map(([a, b]) => `M${onSheet(a)}L${onSheet(b)}`).join("");
const siteLinks = new Path2D(edgesPath(data.siteLinks));

function drawMap() {
  const context = map.getContext("2d"), cells = frameShades();
  if (!dots.length) {
    const image = context.createImageData(map.width, map.height);
    const palette = Array.from({ length: 255 }, (_, shade) => [...colour(shade), 255]);
    cells.forEach((shade, cell) => image.data.set(palette[shade], 4 * cell));
    return context.putImageData(image, 0, 0);
  }
  context.clearRect(0, 0, map.width, map.height);
  context.strokeStyle = "#8a949c";
  context.lineWidth = 1.5;
  context.stroke(siteLinks);
  dots.forEach(([x, y], site) => {
    context.fillStyle = `rgb(${colour(cells[site])})`;
    context.beginPath();
    context.arc(x, y, radius, 0, 2 * Math.PI);
    context.fill();
    context.stroke();
  });
}

function keyEntry(symbol, colour, label) {
  const sign = document.createElement("i");
  sign.textContent = symbol;
  sign.style.color = colour;
  const entry = document.createElement("span");
  entry.append(sign, label);
  return entry;
}

function drawMarks(time) {
  const sheet = byId("marks"), key = new Map();
  sheet.replaceChildren();
  for (const { kind, label, colour, edges, points } of view().marks.filter((mark) => mark.time <= time)) {
    const starred = kind === "release" && points.length > 0;
    const r = kind === "gap" ? 8 : radius + 5;
    const rings = starred ? [] : points.map((at) => `M${onSheet(at)}m${-r},0a${r},${r} 0 1 0 0,-0.1`);
    add(sheet, "path", { class: kind, stroke: colour, d: edgesPath(edges) + rings.join("") });
    let symbol = points.length ? "◯" : "▭";
    if (kind === "barrier") symbol = "━";
    if (starred) {
      symbol = "★";
      for (const [x, y] of points.map(onSheet)) add(sheet, "text", { class: "star", x, y }, symbol).style.fill = colour;
    }
    key.set(label, keyEntry(symbol, colour, label));
  }
  byId("key").replaceChildren(...key.values());
  const { bar } = view();
  if (bar) {
    const [x, y] = onSheet([bar.corner, 1 - bar.corner]);
    for (const layer of ["halo", "bar"]) add(sheet, "path", { class: layer, d: `M${x},${y}h${bar.share * WIDTH}` });
    add(sheet, "text", { x, y: y - 10 }, bar.label);
  }
}

function drawScale({ low, high }) {
  const scale = byId("scale"), colours = data.colours[kind()];
  scale.width = colours.length;
  const ramp = Uint8ClampedArray.from(colours.flatMap((rgb) => [...rgb, 255]));
  scale.getContext("2d").putImageData(new ImageData(ramp, scale.width), 0, 0);
  byId("least").textContent = signed(low);
  byId("peak").textContent = `${signed(high)} ${data.unit} at a site`;
}

const merging = dots.length ? `One site in ${data.merged} is drawn.` : `A cell is the mean of ${data.merged} × ${data.merged} sites.`;
const hint = `White is 0, and grey is outside the landscape. ${data.merged > 1 ? merging : ""}`;
const place = (value) => (data.placed ? spell(value, 7) + data.axisUnit : "");

// The number of the cell at a place, or of the nearest dot. Places are shares of the map's size.
function cellAt(across, down) {
  if (!dots.length) return Math.floor(down * map.height) * map.width + Math.floor(across * map.width);
  const distances = dots.map(([x, y]) => Math.hypot(x - across * map.width, y - down * map.height));
  return distances.reduce((nearest, distance, dot) => (distance < distances[nearest] ? dot : nearest), 0);
}

function describeCell(event) {
  const across = event.offsetX / map.clientWidth, down = event.offsetY / map.clientHeight;
  const cell = cellAt(across, down);
  const shade = frameShades()[cell];
  const { low, high } = data.maps[picker.value][kind()];
  const gap = (high - low) / (data.colours[kind()].length - 1);
  const amount = low + gap * (shade - 2);
  const where = data.siteNames[cell] ?? `x ${place(west + across * (east - west))}, y ${place(north - down * (north - south))}`;
  const value = Math.abs(amount) < gap / 2 ? `within ${spell(gap / 2, 2)} of 0` : `about ${signed(amount, 2)}`;
  const what = !shade ? "outside" : `${shade === 1 ? 0 : value} ${data.unit}`;
  byId("cell").textContent = `${where}: ${what}`;
}

function draw() {
  const frame = data.frames[slider.value];
  byId("moment").textContent = frame.label;
  drawMap();
  drawMarks(frame.time);
  drawSeries(+picker.value, frame.time);
}

async function choose() {
  const choice = () => [picker.value, cases.value, kind()].join();
  const asked = choice();
  const s = +picker.value, maps = data.maps[s][kind()];
  const bytes = Uint8Array.from(atob(maps.views[cases.value]), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const unpacked = new Uint8Array(await new Response(stream).arrayBuffer());
  if (asked !== choice()) return;
  shades = unpacked;
  less.disabled = view().control === null;
  drawScale(maps);
  drawDiet(s);
  draw();
  Object.assign(map.dataset, { species: s, case: cases.value, kind: kind() });
}

function togglePlay() {
  const advance = () => { slider.value = (+slider.value + 1) % data.frames.length; draw(); };
  if (timer) {
    clearInterval(timer);
    timer = null;
  } else {
    timer = setInterval(advance, 200);
  }
  byId("play").textContent = timer ? "Pause" : "Play";
}

for (const [id, value] of Object.entries({ west, east, south, north })) byId(id).textContent = place(value);
const alphabetical = [...data.species.entries()].sort((a, b) => a[1].localeCompare(b[1], "en", { numeric: true }));
picker.append(...alphabetical.map(([s, name]) => new Option(name, s)));
cases.append(...data.views.map(({ label }, number) => new Option(label, number)));
const compared = data.views.findIndex(({ control }) => control !== null);
byId("cases").hidden = data.views.length < 2;
byId("against").hidden = compared < 0;
cases.value = Math.max(0, compared);
less.checked = compared >= 0;
// Begin with the species that differs most from the control, or else from its start. Survivors come first.
const interest = view().totals.map((totals, s) => {
  const last = totals.at(-1);
  const base = data.views[view().control]?.totals[s].at(-1) ?? totals[0];
  const change = Math.abs(last - base) / (last + base || 1);
  return last > 0 ? change + 1 : change;
});
picker.value = interest.indexOf(Math.max(...interest));
slider.max = data.frames.length - 1;
slider.value = slider.max;
byId("cell").textContent = hint;
for (const control of [picker, cases, less]) control.addEventListener("change", choose);
slider.addEventListener("input", draw);
byId("play").addEventListener("click", togglePlay);
map.addEventListener("mousemove", describeCell);
map.addEventListener("mouseleave", () => { byId("cell").textContent = hint; });
choose();
