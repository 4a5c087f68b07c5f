"use strict";
// Names reach the page only as text nodes and as canvas text, never as markup.

const INK = "#1f2430";
const MOST_NAMES = 150;
const MOST_MATCHES = 8;
const MOST_ZOOM = 32;
const GLIDE_MS = 350;

const byId = (id) => document.getElementById(id);
const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const counted = (n, noun) => `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;
const percent = (p) => (p > 99 ? ">99%" : p < 1 ? "<1%" : `${p}%`);
const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").replaceAll("_", " ").toLowerCase().trim();

const data = JSON.parse(byId("data").textContent);
const state = { time: 0, level: data?.start, chosen: -1, hovered: -1, matches: [], spots: [], glide: 0 };
// `centre` is in the data's coordinates.
const camera = { zoom: 1, centre: null, scale: 1, dragged: 0 };

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

// ---- What the data say

const snapshot = () => data.snapshots[state.time];
const level = () => data.levels[state.level];
const community = (i, at = snapshot()) => (level().ofGroup ? level().ofGroup[at.group[i]] : at[level().labels][i]);
const certainty = (i, at = snapshot()) => at[level().certainty]?.[i];

function isDrawn(i, at = snapshot()) {
  if (at.group[i] < 0) return false;
  if (data.largest && !data.largest.includes(at.bloc[i]) && at.bloc[i] !== at.bloc[state.chosen]) return false;
  return i === state.chosen || byId("show-isolates").checked || !at.isolates.has(i);
}

// ---- The map

// One frame serves all snapshots, so that a node that stays put does so on the screen.
function frame() {
  const box = { left: Infinity, right: -Infinity, low: Infinity, high: -Infinity };
  for (const at of data.snapshots) {
    at.x.forEach((x, i) => {
      if (!isDrawn(i, at)) return;
      box.left = Math.min(box.left, x);
      box.right = Math.max(box.right, x);
      box.low = Math.min(box.low, at.y[i]);
      box.high = Math.max(box.high, at.y[i]);
    });
  }
  const width = byId("map").clientWidth;
  const margin = Math.min(44, width / 16);
  const [across, up] = [Math.max(box.right - box.left, 1), Math.max(box.high - box.low, 1)];
  const height = Math.round(Math.max(Math.min((width * up) / across, innerHeight * 0.8, 760), Math.min(width, 460)));
  const scale = camera.zoom * Math.min((width - 2 * margin) / across, (height - 2 * margin) / up);
  if (camera.zoom === 1) camera.centre = [(box.left + box.right) / 2, (box.low + box.high) / 2];
  camera.scale = scale;
  const place = (x, y) => [width / 2 + scale * (x - camera.centre[0]), height / 2 - scale * (y - camera.centre[1])];
  return { width, height, place };
}

function update({ glide = false, follow = true } = {}) {
  const at = snapshot();
  if (follow && at.group[state.chosen] >= 0) camera.centre = [at.x[state.chosen], at.y[state.chosen]];
  const { width, height, place } = frame();
  const canvas = byId("map");
  const density = Math.max(devicePixelRatio, 2);
  Object.assign(canvas, { width: width * density, height: height * density });
  canvas.getContext("2d").scale(density, density);
  Object.assign(state, { width, height });

  const [from, to] = [state.spots, at.x.map((x, i) => (isDrawn(i) ? place(x, at.y[i]) : null))];
  const moves = glide && to.length <= 2000 && !matchMedia("(prefers-reduced-motion)").matches;
  const began = performance.now();
  const step = () => {
    const left = moves ? Math.max(1 - (performance.now() - began) / GLIDE_MS, 0) ** 2 : 0;
    state.spots = to.map((spot, i) => spot && spot.map((v, k) => v + left * ((from[i] ?? spot)[k] - v)));
    paint();
    if (left) state.glide = requestAnimationFrame(step);
  };
  cancelAnimationFrame(state.glide);
  step();
  describe();
}

function paint() {
  const pen = byId("map").getContext("2d");
  const nodes = [...state.spots.keys()].filter((i) => state.spots[i]);
  const radius = Math.min(Math.max((state.width / 15) * Math.sqrt(camera.zoom / nodes.length), 1.3), 6);
  pen.clearRect(0, 0, state.width, state.height);
  if (byId("show-ties").checked) paintTies(pen);
  const outlines = data.hasGroups ? paintEllipses(pen, nodes) : [];
  for (const i of nodes.slice().reverse()) {
    const color = level().colors[community(i)];
    const isUnsure = certainty(i) < data.sure;
    dot(pen, state.spots[i], radius, isUnsure ? "#fff" : color, isUnsure ? color : "#fff", radius / (isUnsure ? 3 : 8));
  }
  const marked = [state.chosen, state.hovered, ...state.matches.slice(0, MOST_NAMES)].filter((i) => state.spots[i]);
  for (const i of marked) dot(pen, state.spots[i], radius + 4, "transparent", INK, i === state.chosen ? 2.5 : 1);
  const taken = outlines.map(([k, x, y]) => paintNumber(pen, k, x, y));
  const inView = nodes.filter((i) => isInView(...state.spots[i]));
  const others = byId("show-names").checked ? inTurns(inView).slice(0, MOST_NAMES) : [];
  paintNames(pen, new Set([...marked, ...others]), new Set(marked), inView, radius, taken);
}

const isInView = (x, y) => x >= 0 && y >= 0 && x <= state.width && y <= state.height;

function dot(pen, [x, y], radius, fill, stroke, width) {
  Object.assign(pen, { fillStyle: fill, strokeStyle: stroke, lineWidth: width });
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.fill();
  pen.stroke();
}

function paintTies(pen) {
  const { ties } = snapshot();
  const faint = `rgba(93, 100, 112, ${Math.min(Math.max(6 / Math.sqrt(ties.length), 0.05), 0.35)})`;
  for (let k = 0; k < ties.length; k += 2) {
    const [a, b] = [state.spots[ties[k]], state.spots[ties[k + 1]]];
    if (!a || !b) continue;
    const isOwn = ties[k] === state.chosen || ties[k + 1] === state.chosen;
    Object.assign(pen, { strokeStyle: isOwn ? INK : faint, lineWidth: isOwn ? 1.1 : 0.8 });
    pen.beginPath();
    pen.moveTo(...a);
    pen.lineTo(...b);
    pen.stroke();
  }
}

function byCommunity(nodes) {
  const members = new Map();
  for (const i of nodes) {
    if (!members.has(community(i))) members.set(community(i), []);
    members.get(community(i)).push(i);
  }
  return members;
}

// Each community's best connected node, then each one's second, and so on.
function inTurns(nodes) {
  const ranked = [...byCommunity(nodes).values()].flatMap((list) => list.slice(0, MOST_NAMES).map((i, rank) => [rank, i]));
  return ranked.sort((a, b) => a[0] - b[0]).map(([, i]) => i);
}

// Two standard deviations around each community. Returns the top of each ellipse.
function paintEllipses(pen, nodes) {
  const tops = [];
  for (const [k, members] of byCommunity(nodes.filter((i) => !level().background.includes(community(i))))) {
    if (members.length < 3) continue;
    const mean = (f) => members.reduce((sum, i) => sum + f(...state.spots[i]), 0) / members.length;
    const [cx, cy] = [mean((x) => x), mean((x, y) => y)];
    const [xx, yy, xy] = [mean((x) => (x - cx) ** 2), mean((x, y) => (y - cy) ** 2), mean((x, y) => (x - cx) * (y - cy))];
    const gap = Math.hypot((xx - yy) / 2, xy);
    const major = Math.max(2 * Math.sqrt((xx + yy) / 2 + gap), 14);
    const minor = Math.max(2 * Math.sqrt(Math.max((xx + yy) / 2 - gap, 0)), major / 4, 14);
    const angle = Math.atan2(2 * xy, xx - yy) / 2;
    Object.assign(pen, { fillStyle: `${level().colors[k]}1a`, strokeStyle: `${level().colors[k]}b0`, lineWidth: 1 });
    pen.beginPath();
    pen.ellipse(cx, cy, major, minor, angle, 0, 2 * Math.PI);
    pen.fill();
    pen.stroke();
    const rise = Math.hypot(major * Math.sin(angle), minor * Math.cos(angle));
    const run = ((major ** 2 - minor ** 2) * Math.sin(2 * angle)) / 2 / rise;
    if (isInView(cx, cy)) tops.push([k, Math.min(Math.max(cx - run, 12), state.width - 12), Math.max(cy - rise - 5, 9)]);
  }
  return tops;
}

function paintNumber(pen, k, x, y) {
  const half = Math.max(11, 4 * String(k).length + 2);
  const box = [x - half, y - 8, 2 * half, 16];
  pen.fillStyle = level().colors[k];
  pen.fillRect(...box);
  Object.assign(pen, { fillStyle: level().inks[k], font: "bold 12px sans-serif", textAlign: "center", textBaseline: "middle" });
  pen.fillText(k, x, y + 1);
  return box;
}

// A name takes the first free side of its node. It is left out if there is none, unless it was asked for.
function paintNames(pen, named, marked, nodes, radius, taken) {
  const overlap = (a, b) => a[0] < b[0] + b[2] && b[0] < a[0] + a[2] && a[1] < b[1] + b[3] && b[1] < a[1] + a[3];
  const dots = nodes.length > 500 ? [] : nodes.map((i) => [...state.spots[i].map((v) => v - radius / 2), radius, radius]);
  Object.assign(pen, { textAlign: "left", fillStyle: INK, strokeStyle: "#ffffffe0", lineWidth: 3, lineJoin: "round" });
  pen.textBaseline = "middle";
  for (const i of named) {
    const size = marked.has(i) ? 14 : state.width < 500 ? 10 : 11.5;
    pen.font = `${marked.has(i) ? "bold " : ""}${size}px sans-serif`;
    const [[x, y], gap] = [state.spots[i], radius + (marked.has(i) ? 7 : 2)];
    const [w, h] = [pen.measureText(data.names[i]).width + 2, size + 2];
    const inside = [[x + gap, y - h / 2], [x - gap - w, y - h / 2], [x - w / 2, y - gap - h], [x - w / 2, y + gap]]
      .map((corner) => [...corner, w, h])
      .filter((box) => box[0] >= 0 && box[1] >= 0 && box[0] + w <= state.width && box[1] + h <= state.height);
    const free = inside.filter((box) => !taken.some((other) => overlap(box, other)));
    const box = i === state.chosen || i === state.hovered
      ? (free[0] ?? inside[0])
      : free.find((box) => marked.has(i) || !dots.some((other) => overlap(box, other)));
    if (!box) continue;
    taken.push(box);
    pen.strokeText(data.names[i], box[0] + 1, box[1] + h / 2);
    pen.fillText(data.names[i], box[0] + 1, box[1] + h / 2);
  }
}

// ---- Words beside the map

function describe() {
  const at = snapshot();
  const present = at.group.filter((group) => group >= 0).length;
  const hidden = present - state.spots.filter(Boolean).length;
  byId("time-name").textContent = at.name;
  byId("time").setAttribute("aria-valuetext", at.name);
  byId("map-caption").textContent =
    `Snapshot ${at.name}: ${counted(data.largest ? present - hidden : present, "node")} and ${counted(at.nTies, "tie")}` +
    (data.largest ? ` in the ${data.largest.length} largest blocs${state.chosen >= 0 ? " and that of the chosen node" : ""}.` : ".") +
    (at.ties.length < 2 * at.nTies ? ` A random ${(at.ties.length / 2).toLocaleString("en")} of the ties are drawn.` : "") +
    (hidden && !data.largest ? ` Not drawn: ${counted(hidden, "node")} without ties.` : "");
  byId("found").replaceChildren(...(state.chosen >= 0 ? biography(state.chosen) : []), ...suggestions());
}

function standing(i, at) {
  if (at.group[i] < 0) return ["absent"];
  if (!data.hasGroups) return ["present"];
  const k = community(i, at);
  const chip = element("span", k);
  chip.className = "chip";
  Object.assign(chip.style, { background: level().colors[k], color: level().inks[k] });
  const sure = certainty(i, at) === undefined ? "" : ` (${percent(certainty(i, at))} sure)`;
  return [`in ${level().word} `, chip, level().background.includes(k) ? ", the background" : "", sure];
}

// Where a node is now, and its runs of snapshots in one community.
function biography(i) {
  const runs = [];
  for (const at of data.snapshots) {
    const last = runs.at(-1);
    if (last && community(i, last[0]) === community(i, at)) last.push(at);
    else runs.push([at]);
  }
  const items = runs.map((run) => {
    const span = run.length > 1 ? `${run[0].name} to ${run.at(-1).name}` : run[0].name;
    return element("li", `${span}: `, ...standing(i, run[0]).slice(0, 3));
  });
  const name = element("strong", element("bdi", data.names[i]));
  const now = element("p", name, " is ", ...standing(i, snapshot()), ` in snapshot ${snapshot().name}.`);
  return data.snapshots.length > 1 ? [now, element("ol", ...items)] : [now];
}

function suggestions() {
  const query = byId("search").value.trim();
  if (query && !state.matches.length) {
    return [element("p", `No node ${data.isComplete ? "" : "on this map "}matches “${query}”.`)];
  }
  const others = state.matches.filter((i) => i !== state.chosen);
  const buttons = others.slice(0, MOST_MATCHES).map((i) => {
    const button = element("button", data.names[i]);
    button.addEventListener("click", () => {
      choose(i);
      byId("search").focus();
    });
    return button;
  });
  const rest = others.length > MOST_MATCHES ? `and ${(others.length - MOST_MATCHES).toLocaleString("en")} more` : "";
  return buttons.length ? [element("p", "Also matching: ", ...buttons, rest)] : [];
}

// ---- Controls

function choose(i) {
  byId("search").value = data.names[i] ?? "";
  Object.assign(state, { chosen: i, matches: i < 0 ? [] : [i] });
  update();
}

function search(keys) {
  const typed = byId("search").value;
  const query = folded(typed);
  const rank = (i) => (data.names[i] === typed ? 0 : keys[i] === query ? 1 : keys[i].startsWith(query) ? 2 : 3);
  const found = query ? [...keys.keys()].filter((i) => keys[i].includes(query)) : [];
  state.matches = found.sort((a, b) => rank(a) - rank(b));
  state.chosen = state.matches[0] ?? -1;
  update();
}

function nodeAt({ offsetX, offsetY }) {
  let [nearest, least] = [-1, 16];
  state.spots.forEach((spot, i) => {
    const distance = spot ? Math.hypot(spot[0] - offsetX, spot[1] - offsetY) : Infinity;
    if (distance < least) [nearest, least] = [i, distance];
  });
  return nearest;
}

function hover(i) {
  if (i === state.hovered) return;
  state.hovered = i;
  paint();
}

// The first step goes to where most nodes are, since the middle of the frame may be empty.
function zoom(factor) {
  const { x, y } = snapshot();
  const median = (values) => values.filter((_, i) => isDrawn(i)).sort((a, b) => a - b).find((_, k, list) => 2 * k + 1 >= list.length);
  if (camera.zoom === 1) camera.centre = [median(x) ?? 0, median(y) ?? 0];
  camera.zoom = Math.min(Math.max(camera.zoom * factor, 1), MOST_ZOOM);
  byId("map").classList.toggle("zoomed", camera.zoom > 1);
  update({ glide: true });
}

function drag(event) {
  if (!event.buttons || camera.zoom === 1) return hover(nodeAt(event));
  camera.dragged += Math.hypot(event.movementX, event.movementY);
  camera.centre = [camera.centre[0] - event.movementX / camera.scale, camera.centre[1] + event.movementY / camera.scale];
  update({ follow: false });
}

function startMap() {
  for (const at of data.snapshots) at.isolates = new Set(at.isolates);
  byId("zoom-in").addEventListener("click", () => zoom(2));
  byId("zoom-out").addEventListener("click", () => zoom(0.5));
  const keys = data.names.map(folded);
  byId("time").addEventListener("input", (event) => {
    state.time = event.target.valueAsNumber;
    update({ glide: true });
  });
  byId("search").addEventListener("input", () => search(keys));
  for (const box of all(".switches input")) box.addEventListener("change", () => update());
  byId("map").addEventListener("click", (event) => camera.dragged < 5 && choose(nodeAt(event)));
  byId("map").addEventListener("pointerdown", () => (camera.dragged = 0));
  byId("map").addEventListener("pointermove", drag);
  byId("map").addEventListener("pointerleave", () => hover(-1));
  addEventListener("resize", () => update());
  update();
}

for (const choice of all(".level-choice")) {
  choice.addEventListener("change", () => {
    // The sections above change their height, and the control must stay under the pointer.
    const before = choice.getBoundingClientRect().top;
    for (const other of all(".level-choice")) other.value = choice.value;
    for (const part of all("[data-level]")) part.hidden = part.dataset.level !== choice.value;
    scrollBy(0, choice.getBoundingClientRect().top - before);
    state.level = Number(choice.value);
    if (data) update();
  });
}

// Pointing at a block picks out its community.
for (const diagram of all(".flows")) {
  const pick = (k) => {
    for (const shape of all("[data-of]", diagram)) {
      shape.classList.toggle("faded", k !== undefined && !shape.dataset.of.split(" ").includes(k));
    }
  };
  diagram.addEventListener("mouseover", ({ target }) => pick(target.matches("rect") ? target.dataset.of : undefined));
  diagram.addEventListener("mouseleave", () => pick());
}

if (data) startMap();
