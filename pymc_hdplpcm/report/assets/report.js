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
const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").replace(/['’‘ʻ`.]/g, "").replace(/[\s_-]+/g, " ").toLowerCase().trim();

const data = JSON.parse(byId("data").textContent);
// The map's frame has room for the node `framed`, even if it is drawn only because it was chosen.
const state = { time: 0, level: data?.start, chosen: -1, framed: -1, hovered: -1, matches: [], value: null, spots: [], glide: 0 };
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
const community = (i, at = snapshot()) => at[level().labels][i];
const certainty = (i, at = snapshot()) => at[level().certainty][i];

function isDrawn(i, at = snapshot(), chosen = state.chosen) {
  if (at.group[i] < 0) return false;
  if (data.largest && !data.largest.includes(at.bloc[i]) && at.bloc[i] !== at.bloc[chosen]) return false;
  return i === chosen || byId("show-isolates").checked || !at.isolates.has(i);
}

function chip(k) {
  const made = element("span", level().mark + k);
  made.className = "chip";
  Object.assign(made.style, { background: level().colors[k], color: level().inks[k] });
  return made;
}

// Parts of the page change their height, and what is under the pointer must stay there.
function keepingInPlace(anchor, change) {
  const before = anchor.getBoundingClientRect().top;
  change();
  scrollBy(0, anchor.getBoundingClientRect().top - before);
}
