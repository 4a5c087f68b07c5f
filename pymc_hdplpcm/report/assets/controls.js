// What the reader's clicks and keys do.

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
  byId("map").addEventListener("click", (event) => {
    if (camera.dragged < 5) keepingInPlace(byId("map"), () => choose(nodeAt(event), { follow: false }));
  });
  byId("map").addEventListener("pointerdown", () => (camera.dragged = 0));
  byId("map").addEventListener("pointermove", drag);
  byId("map").addEventListener("pointerleave", () => hover(-1));
  addEventListener("resize", () => update());
  update();
}

for (const choice of all(".level-choice")) {
  choice.addEventListener("change", () => {
    keepingInPlace(choice, () => {
      for (const other of all(".level-choice")) other.value = choice.value;
      for (const part of all("[data-level]")) part.hidden = part.dataset.level !== choice.value;
      state.level = Number(choice.value);
      if (data) update();
      if (byId("members")) offerCommunities();
    });
  });
}

// Paper cannot open a list.
addEventListener("beforeprint", () => {
  const closed = all("details:not([open])");
  for (const list of closed) list.open = true;
  addEventListener("afterprint", () => closed.forEach((list) => (list.open = false)), { once: true });
});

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
if (byId("members")) startMembers();
