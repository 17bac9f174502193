// The species picker, the time slider and what they drive. Names are only ever set as text.
"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const picker = byId("species"), slider = byId("time"), map = byId("map");
const cellCount = data.shape.reduce((a, b) => a * b);
const [west, east, south, north] = data.bounds;
const OUTSIDE = [217, 217, 217], NONE = [255, 255, 255];
let shades = new Uint8Array(cellCount * data.frames.length), timer = null;

const spell = (value, digits = 3) => value !== 0 && (Math.abs(value) < 1e-3 || Math.abs(value) >= 1e9)
  ? value.toExponential(digits - 1)
  : value.toLocaleString("en", { maximumSignificantDigits: digits });
const colour = (shade) => (shade === 0 ? OUTSIDE : shade === 1 ? NONE : data.colours[shade - 2]);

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
  const node = add(web, "circle", { cx, cy, r, class: data.totals[s].at(-1) > 0 ? "" : "gone" });
  add(node, "title", {}, name);
  node.addEventListener("click", () => { picker.value = s; choose(); });
  if (data.named) add(web, "text", { class: "name", x: cx, y: cy - 10 }, name.slice(0, 20));
  return node;
});

function drawDiet(s) {
  const prey = data.links.filter(([, consumer]) => consumer === s);
  const predators = data.links.filter(([resource]) => resource === s);
  preyPath.setAttribute("d", pathOf(prey));
  predatorPath.setAttribute("d", pathOf(predators));
  nodes.forEach((node, other) => node.classList.toggle("chosen", other === s));
  byId("diet").textContent = `${data.species[s]} eats ${prey.length} species (green) and is eaten by ` +
    `${predators.length} (orange). Click a species to choose it. Hollow ones are gone by the end.`;
}

function drawSeries(s, step) {
  const series = byId("series"), totals = data.totals[s], top = Math.max(...totals) || 1;
  const [first, last] = [data.steps[0], Math.max(data.steps.at(-1), 1)];
  const x = (at) => 75 + (555 * (at - first)) / (last - first), y = (total) => 165 - (140 * total) / top;
  series.replaceChildren();
  add(series, "text", { x: 75, y: 12 }, data.totalTitle);
  for (const total of [0, top / 2, top]) {
    add(series, "line", { class: "rule", x1: 75, x2: 630, y1: y(total), y2: y(total) });
    add(series, "text", { x: 70, y: y(total) + 4, "text-anchor": "end" }, spell(total));
  }
  add(series, "text", { x: 75, y: 182 }, `step ${first}`);
  add(series, "text", { x: 630, y: 182, "text-anchor": "end" }, `step ${spell(last, 10)}`);
  add(series, "polyline", { class: "total", points: totals.map((t, n) => [x(data.steps[n]), y(t)]).join(" ") });
  add(series, "line", { class: "now", x1: x(step), x2: x(step), y1: 20, y2: 165 });
}

// The map: cells on a grid, dots on a patch network.
const ratio = Math.min(Math.max(data.ratio, 0.15), 1.5);
[map.height, map.width] = data.sites.length ? [Math.round(900 * ratio), 900] : data.shape;
map.style.aspectRatio = 1 / ratio;
const dots = data.sites.map(([x, y]) => [(x - west) / (east - west) * map.width, (north - y) / (north - south) * map.height]);
const frameShades = () => shades.subarray(slider.value * cellCount, (+slider.value + 1) * cellCount);

function drawMap() {
  const context = map.getContext("2d"), cells = frameShades();
  if (!dots.length) {
    const image = context.createImageData(map.width, map.height);
    cells.forEach((shade, cell) => image.data.set([...colour(shade), 255], 4 * cell));
    return context.putImageData(image, 0, 0);
  }
  context.clearRect(0, 0, map.width, map.height);
  context.strokeStyle = "#8a949c";
  dots.forEach(([x, y], site) => {
    context.fillStyle = `rgb(${colour(cells[site])})`;
    context.beginPath();
    context.arc(x, y, Math.max(2, Math.min(24, 240 / Math.sqrt(dots.length))), 0, 2 * Math.PI);
    context.fill();
    context.stroke();
  });
}

const merging = dots.length ? `One site in ${data.merged} is drawn.` : `A cell is the mean of ${data.merged} × ${data.merged} sites.`;
const hint = `White is none, and grey is outside the landscape. ${data.merged > 1 ? merging : ""}`;
const place = (value) => (data.placed ? spell(value, 7) + data.axisUnit : "");

function describeCell(event) {
  const across = event.offsetX / map.clientWidth, down = event.offsetY / map.clientHeight;
  const distances = dots.map(([x, y]) => Math.hypot(x - across * map.width, y - down * map.height));
  const cell = dots.length ? distances.reduce((best, d, n) => (d < distances[best] ? n : best), 0)
    : Math.floor(down * map.height) * map.width + Math.floor(across * map.width);
  const shade = frameShades()[cell], amount = (data.peaks[picker.value] * Math.max(shade - 2, 0.5)) / 253;
  const where = data.siteNames[cell] ?? `x ${place(west + across * (east - west))}, y ${place(north - down * (north - south))}`;
  const what = !shade ? "outside" : shade === 1 ? "none" : `${shade > 2 ? "about" : "under"} ${spell(amount, 2)} ${data.unit}`;
  byId("cell").textContent = `${where}: ${what}`;
}

function draw() {
  const frame = data.frames[slider.value];
  byId("moment").textContent = frame.label;
  drawMap();
  drawSeries(+picker.value, frame.step);
}

async function choose() {
  const s = +picker.value, bytes = Uint8Array.from(atob(data.maps[s]), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const unpacked = new Uint8Array(await new Response(stream).arrayBuffer());
  if (s !== +picker.value) return;
  shades = unpacked;
  byId("peak").textContent = `${spell(data.peaks[s])} ${data.unit} at a site`;
  drawDiet(s);
  draw();
  map.dataset.species = s;
}

function togglePlay() {
  const advance = () => { slider.value = (+slider.value + 1) % data.frames.length; draw(); };
  timer = timer ? clearInterval(timer) : setInterval(advance, 200);
  byId("play").textContent = timer ? "Pause" : "Play";
}

const scale = byId("scale");
scale.width = data.colours.length;
const ramp = Uint8ClampedArray.from(data.colours.flatMap((rgb) => [...rgb, 255]));
scale.getContext("2d").putImageData(new ImageData(ramp, scale.width), 0, 0);
for (const [id, value] of Object.entries({ west, east, south, north })) byId(id).textContent = place(value);
const alphabetical = [...data.species.entries()].sort((a, b) => a[1].localeCompare(b[1], "en", { numeric: true }));
picker.append(...alphabetical.map(([s, name]) => new Option(name, s)));
picker.value = Math.max(0, data.totals.findIndex((totals) => totals.at(-1) > 0));
slider.max = data.frames.length - 1;
slider.value = slider.max;
byId("cell").textContent = hint;
picker.addEventListener("change", choose);
slider.addEventListener("input", draw);
byId("play").addEventListener("click", togglePlay);
map.addEventListener("mousemove", describeCell);
map.addEventListener("mouseleave", () => { byId("cell").textContent = hint; });
choose();
