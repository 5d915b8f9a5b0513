// The list of tokens, the choice of one, and the table without those that are rejected.

const PAGE = 200; // rows added to the list at a time
const MOST_DOTS = 30000; // in all the charts
const WIDE = 0.25; // an uncertainty, as a share of its formant, that is worth a mention

const byId = (id) => document.getElementById(id);
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const readData = (kind) => [...document.querySelectorAll(`script.${kind}`)].map((each) => JSON.parse(each.textContent));

const [summary] = readData("summary");
const memoryKey = `polezero-rejected-${summary.checksum}`;
const tokens = readTokens();
const ranked = [...tokens].sort((a, b) => b.doubt - a.doubt);
const speakers = [...new Set(tokens.map((token) => token.speaker))].sort();
const labels = [...new Set(tokens.map((token) => token.key))].sort();
const view = { listed: [], rows: new Map(), charts: new Map(), chosen: null, clip: null };

function readTokens() {
  const all = readData("tokens").flatMap((columns) =>
    columns.label.map((_, row) => Object.fromEntries(Object.entries(columns).map(([name, values]) => [name, values[row]]))),
  );
  const rejected = new Set(remembered());
  return all.map((token, number) =>
    Object.assign(token, { number, key: token.label.trim().normalize(), rejected: rejected.has(number) }),
  );
}

// A browser may refuse storage to a file, or lose it. The tab's history still outlives a reload.
function remembered() {
  try {
    return history.state?.[memoryKey] ?? JSON.parse(localStorage.getItem(memoryKey)) ?? [];
  } catch {
    return [];
  }
}

function remember() {
  const numbers = tokens.filter((each) => each.rejected).map((each) => each.number);
  try {
    history.replaceState({ [memoryKey]: numbers }, "");
    localStorage.setItem(memoryKey, JSON.stringify(numbers));
  } catch {
    window.onbeforeunload = () => true;
  }
}

function reasons(token) {
  const uncertain = token.u1 > WIDE * token.f1 || token.u2 > WIDE * token.f2;
  return [
    (token.f1 === null || token.f2 === null) && "no value",
    token.outlier && "outlier",
    uncertain ? "uncertain" : token.status !== "ok" && token.status,
    token.overlap && "overlap",
  ].filter(Boolean);
}

function showCounts() {
  const rejected = tokens.filter((token) => token.rejected).length;
  const some = summary.embedded < tokens.length ? `The ${summary.embedded.toLocaleString("en")} most doubtful` : "All";
  byId("counts").textContent =
    `${counted(tokens.length, "token")} of ${counted(speakers.length, "speaker")}, at ${summary.middle}%. ` +
    `${some} have sound. ${rejected.toLocaleString("en")} rejected.`;
}

function filter() {
  const [speaker, label] = [speakers[byId("speaker").value], labels[byId("label").value]];
  view.listed = ranked.filter((token) => (speaker ?? token.speaker) === token.speaker && (label ?? token.key) === token.key);
  view.rows.clear();
  byId("rows").replaceChildren();
  listMore();
  const groups = grouped(view.listed, (token) => token.speaker);
  const [colours, mostDots] = [new Map(summary.colours), Math.max(MOST_DOTS / groups.size, 40)];
  const shown = speakers.filter((name) => groups.has(name));
  view.charts = new Map(shown.map((name) => [name, new Chart(name, groups.get(name), colours, mostDots, hear)]));
  byId("charts").replaceChildren(...[...view.charts.values()].map((chart) => chart.figure));
  byId("charts").classList.toggle("few", shown.length <= 2);
  byId("charts").style.setProperty("--tallest", shown.length === 2 ? "calc(50vh - 68px)" : "80vh");
  if (view.listed.length) choose(view.listed[0]);
}

function listMore() {
  for (const token of view.listed.slice(view.rows.size, view.rows.size + PAGE)) {
    const row = byId("rows").insertRow();
    const box = row.insertCell().appendChild(document.createElement("input"));
    Object.assign(box, { type: "checkbox", checked: token.rejected, ariaLabel: "reject" });
    for (const text of [token.speaker, token.label, token.word]) row.insertCell().textContent = text;
    for (const number of [token.f1, token.f2, token.doubt.toFixed(1)]) {
      Object.assign(row.insertCell(), { className: "number", textContent: number });
    }
    row.insertCell().textContent = reasons(token).join(", ");
    row.classList.toggle("rejected", token.rejected);
    row.addEventListener("click", (event) => (event.target === box ? toggle(token) : hear(token)));
    view.rows.set(token, row);
  }
  byId("more").hidden = view.rows.size === view.listed.length;
}

function choose(token) {
  view.rows.get(view.chosen)?.classList.remove("chosen");
  view.charts.get(view.chosen?.speaker)?.point(null);
  Object.assign(view, { chosen: token, clip: readClip(token) });
  view.rows.get(token)?.classList.add("chosen");
  view.charts.get(token.speaker).point(token);
  for (const element of [view.rows.get(token), view.charts.get(token.speaker).figure]) {
    if (innerWidth > 900) element?.scrollIntoView({ block: "nearest" });
  }
  const word = token.word && ` in “${token.word}”`;
  byId("chosen").textContent = `${token.speaker}: ${token.label}${word}`;
  byId("place").textContent = `${token.file}, ${token.start.toFixed(3)} to ${token.end.toFixed(3)} s`;
  const values = [1, 2, 3].map((n) => `F${n} ${token[`f${n}`] ?? "–"}${token[`u${n}`] ? ` ± ${token[`u${n}`]}` : ""}`);
  const duration = `${Math.round(1000 * (token.end - token.start))} ms`;
  byId("values").textContent = [...values, token.f0 ? `pitch ${token.f0} Hz` : "unvoiced", duration].join(" · ");
  byId("play").disabled = byId("alone").disabled = !view.clip;
  showChosen();
}

function showChosen() {
  if (!view.chosen) return;
  byId("reject").textContent = view.chosen.rejected ? "Keep" : "Reject";
  drawToken(byId("spectrogram"), view.chosen, view.clip, summary.points);
}

function hear(token, alone = false) {
  if (!token) return;
  if (token !== view.chosen) choose(token);
  const span = alone && token.end > token.start ? token : view.clip;
  if (view.clip) play(byId("audio"), view.clip, span.start, span.end);
}

function toggle(token) {
  if (!token) return;
  token.rejected = !token.rejected;
  const row = view.rows.get(token);
  row?.classList.toggle("rejected", token.rejected);
  if (row) row.querySelector("input").checked = token.rejected;
  view.charts.get(token.speaker)?.update();
  remember();
  showCounts();
  showChosen();
}

function step(by) {
  const place = view.listed.indexOf(view.chosen) + by;
  if (place === view.rows.size) listMore();
  hear(view.listed[place]);
}

function save() {
  const lines = tokens.flatMap((token) => (token.rejected ? [] : token.csv));
  if (lines.length) lines[0] = lines[0].slice(0, -summary.mark.length) + summary.about;
  const table = new Blob([summary.header, ...lines].map((line) => `${line}\n`), { type: "text/csv" });
  const link = document.createElement("a");
  Object.assign(link, { href: URL.createObjectURL(table), download: `${summary.name}-checked.csv` }).click();
}

const KEYS = {
  ArrowDown: () => step(1),
  ArrowUp: () => step(-1),
  " ": () => hear(view.chosen),
  a: () => hear(view.chosen, true),
  x: () => toggle(view.chosen),
};

document.addEventListener("keydown", (event) => {
  const action = KEYS[event.key] ?? KEYS[event.key.toLowerCase()];
  const taken = event.target.matches("select") || (event.key === " " && event.target.matches("button, input"));
  if (!action || taken || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  action();
});
// After a click, the keys should go to the list and not to what was clicked.
document.addEventListener("click", (event) => event.detail && event.target.matches("button, input") && event.target.blur());
window.addEventListener("resize", showChosen);
byId("play").onclick = KEYS[" "];
byId("alone").onclick = KEYS.a;
byId("reject").onclick = KEYS.x;
byId("more").onclick = listMore;
byId("save").onclick = save;
for (const [id, names] of [["speaker", speakers], ["label", labels]]) {
  names.forEach((name, number) => byId(id).add(new Option(name || "(blank)", number)));
  byId(id).onchange = filter;
}
document.title = byId("name").textContent = summary.name;
showCounts();
filter();
