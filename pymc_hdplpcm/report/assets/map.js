// The map of the latent space.

// One frame serves all snapshots, so that a node that stays put does so on the screen.
function frame() {
  const box = { left: Infinity, right: -Infinity, low: Infinity, high: -Infinity };
  for (const at of data.snapshots) {
    at.x.forEach((x, i) => {
      if (!isDrawn(i, at, state.framed)) return;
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
  const half = Math.max(11, 4 * (level().mark + k).length + 2);
  const box = [x - half, y - 8, 2 * half, 16];
  pen.fillStyle = level().colors[k];
  pen.fillRect(...box);
  Object.assign(pen, { fillStyle: level().inks[k], font: "bold 12px sans-serif", textAlign: "center", textBaseline: "middle" });
  pen.fillText(level().mark + k, x, y + 1);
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
