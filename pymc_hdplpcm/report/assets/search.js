// The search, and the words beside the map.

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
  return [`in ${level().word} `, chip(k), level().background.includes(k) ? ", the background" : "", ` (${percent(certainty(i, at))} sure)`];
}

// Where a node is now, and in every snapshot.
function biography(i) {
  const items = data.snapshots.map((at) => {
    const words = standing(i, at);
    return element("li", `${at.name}: `, ...(words.length > 1 ? [words[1], ` ${percent(certainty(i, at))}`] : words));
  });
  const name = element("strong", element("bdi", data.names[i]));
  const now = element("p", name, " is ", ...standing(i, snapshot()), ` in snapshot ${snapshot().name}.`);
  return data.snapshots.length > 1 ? [now, element("ol", ...items)] : [now];
}

// The nodes that have an attribute's value: in this snapshot, or else in the nearest that has any.
function holders({ attribute, code }) {
  const rows = [...attribute.codes.keys()].sort((a, b) => Math.abs(a - state.time) - Math.abs(b - state.time));
  const row = rows.find((t) => attribute.codes[t].includes(code));
  const nodes = [...data.names.keys()].filter((i) => attribute.codes[row]?.[i] === code);
  return { nodes, when: attribute.codes.length > 1 && nodes.length ? ` in ${data.snapshots[row].name}` : "" };
}

function buttonFor(i) {
  const button = element("button", data.names[i]);
  button.addEventListener("click", () => {
    choose(i);
    byId("search").focus();
  });
  return button;
}

function suggestions() {
  const listed = (nodes, most) => [
    ...nodes.slice(0, most).map(buttonFor),
    nodes.length > most ? `and ${(nodes.length - most).toLocaleString("en")} more` : "",
  ];
  if (state.value) {
    const [{ attribute, code }, { nodes, when }] = [state.value, holders(state.value)];
    const title = element("strong", element("bdi", `${attribute.name} ${attribute.values[code]}`));
    return [element("p", title, `${when}, ${counted(nodes.length, "node")}: `, ...listed(nodes, MOST_NAMES))];
  }
  const query = byId("search").value.trim();
  if (query && !state.matches.length) {
    return [element("p", `No node ${data.isComplete ? "" : "on this map "}matches “${query}”.`)];
  }
  const others = state.matches.filter((i) => i !== state.chosen);
  return others.length ? [element("p", "Also matching: ", ...listed(others, MOST_MATCHES))] : [];
}

function choose(i, options = {}) {
  byId("search").value = data.names[i] ?? "";
  Object.assign(state, { chosen: i, matches: i < 0 ? [] : [i], value: null });
  if (options.follow !== false) state.framed = i;
  update(options);
}

// The best match wins, be it a node's name or an attribute's value.
function search(keys) {
  const typed = byId("search").value;
  const query = folded(typed);
  const rankOf = (key) => (key === query ? 1 : key.startsWith(query) ? 2 : key.includes(query) ? 3 : 4);
  const rank = (i) => (data.names[i] === typed ? 0 : rankOf(keys[i]));
  const found = typed.trim() ? [...keys.keys()].filter((i) => rank(i) < 4).sort((a, b) => rank(a) - rank(b)) : [];
  const values = data.attributes.flatMap((attribute) => attribute.values.map((text, code) => ({ attribute, code, rank: rankOf(folded(text)) })));
  const [value] = values.sort((a, b) => a.rank - b.rank);
  state.value = query && value?.rank < (found.length ? rank(found[0]) : 4) ? value : null;
  state.matches = state.value ? holders(value).nodes : found;
  state.chosen = state.framed = state.value ? -1 : (found[0] ?? -1);
  update();
}
