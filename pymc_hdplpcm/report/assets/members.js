// The members of one community in one snapshot, to read, copy or download.

function listedMembers() {
  const [k, at] = [Number(byId("members-of").value), data.snapshots[byId("members-at").value]];
  const nodes = [...data.names.keys()].filter((i) => community(i, at) === k);
  return { k, at, nodes: nodes.sort((a, b) => data.names[a].localeCompare(data.names[b], "en", { numeric: true })) };
}

function showMembers() {
  const { k, at, nodes } = listedMembers();
  const doubt = (i) => (certainty(i, at) < data.sure ? ` (${percent(certainty(i, at))})` : "");
  const names = nodes.flatMap((i, place) => [place ? ", " : ": ", element("bdi", data.names[i]), doubt(i)]);
  const among = data.isComplete ? "" : " among those on this page";
  byId("members-list").replaceChildren(chip(k), ` has ${counted(nodes.length, "member")}${among} in ${at.name}`, ...names, ".");
}

function offerCommunities() {
  const [choice, before] = [byId("members-of"), byId("members-of").value];
  const numbers = [...new Set(data.snapshots.flatMap((at) => at[level().labels]))].filter((k) => k >= 0).sort((a, b) => a - b);
  choice.replaceChildren(...numbers.map((k) => new Option(`${level().word} ${level().mark}${k}`, k, false, String(k) === before)));
  showMembers();
}

function download(name, text) {
  const link = Object.assign(element("a"), { download: name, href: URL.createObjectURL(new Blob([text], { type: "text/csv" })) });
  link.click();
  URL.revokeObjectURL(link.href);
}

// A spreadsheet would run a name that begins like a formula.
const inert = (text) => (/^\s*[=+\-@]/.test(text) && Number.isNaN(Number(text)) ? `'${text}` : text);

function saveMembers() {
  const { k, at, nodes } = listedMembers();
  const cell = (text) => `"${inert(text).replaceAll('"', '""')}"`;
  const rows = nodes.map((i) => `${cell(at.name)},${cell(data.names[i])},${k},${certainty(i, at) / 100}\r\n`);
  download(`${level().word}-${k}.csv`, `time,node,${level().word},probability\r\n${rows.join("")}`);
}

function startMembers() {
  byId("members-at").append(...data.snapshots.map((at, t) => new Option(at.name, t)));
  for (const choice of all("#members select")) choice.addEventListener("change", showMembers);
  byId("copy-members").addEventListener("click", () => {
    const text = listedMembers().nodes.map((i) => inert(data.names[i])).join("\n");
    // Where the browser refuses, the names are selected for the reader to copy.
    (navigator.clipboard?.writeText(text) ?? Promise.reject()).catch(() => getSelection().selectAllChildren(byId("members-list")));
  });
  byId("save-members").addEventListener("click", saveMembers);
  byId("save-labels")?.addEventListener("click", () => download("labels.csv", data.labelsFile));
  for (const diagram of all(".flows")) {
    diagram.addEventListener("click", ({ target: { dataset } }) => {
      if (dataset.time === undefined) return;
      const gaps = data.snapshots.map((at) => Math.abs(at.index - dataset.time));
      byId("members-at").value = gaps.indexOf(Math.min(...gaps));
      byId("members-of").value = dataset.of;
      showMembers();
      byId("members").scrollIntoView({ block: "nearest" });
    });
  }
  offerCommunities();
}
