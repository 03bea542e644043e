// The page's own style and script. Its policy names both by their hashes.

export const STYLE = `
:root { color-scheme: light dark; --page: #f5f6f8; --card: #fff; --text: #1b2230; --soft: #5b6577;
  --line: #dfe3ea; --accent: #4470c4; --good: #17753f; --bad: #bb2a22; --warn: #946000; --high: #d9730d; }
@media screen and (prefers-color-scheme: dark) { :root { --page: #11151c; --card: #1a202a; --text: #e4e8ef;
  --soft: #9aa5b6; --line: #2e3745; --accent: #6f9af0; --good: #58c98a; --bad: #ff8178; --warn: #e6b450;
  --high: #f09a3e; } }
* { box-sizing: border-box; }
[hidden] { display: none !important; }
body { margin: 0; background: var(--page); color: var(--text); font: 14px/1.5 system-ui, sans-serif; }
main { max-width: 1240px; margin: auto; padding: 28px 20px; overflow-wrap: anywhere; }
h1 { margin: 0; font-size: 24px; }
h1 span { margin-left: 6px; font-weight: 400; }
h2 { margin: 0; font-size: 16px; }
p, ul { margin: 4px 0; }
ul { padding-left: 18px; }
code, pre { font: 12.5px/1.5 ui-monospace, Menlo, Consolas, monospace; }
i { font-style: normal; }
h1 span, #scope, header p, footer, i, th, .axis, #verdict > ul:last-child { color: var(--soft); }
section, .notice { margin: 16px 0; padding: 16px 20px; border: 1px solid var(--line); border-radius: 8px;
  background: var(--card); }
header { display: flex; flex-wrap: wrap; gap: 0 16px; justify-content: space-between; align-items: baseline; }
#verdict { --tone: var(--warn); border-left: 6px solid var(--tone); }
#verdict.intact { --tone: var(--good); }
#verdict.tampered { --tone: var(--bad); }
#verdict h2 { color: var(--tone); font-size: 20px; }
.findings { max-height: 260px; margin: 10px 0; padding: 0; overflow: auto; list-style: none; }
.findings li { padding: 5px 0; border-top: 1px solid var(--line); }
.findings code { margin: 0 8px 0 4px; font-weight: 600; }
.tag { padding: 1px 8px; border: 1px solid; border-radius: 10px; font-size: 12px; font-weight: 600;
  color: var(--warn); white-space: nowrap; }
.tag.failure { color: var(--bad); }
.notice { margin: 10px 0; padding: 8px 14px; background: color-mix(in srgb, var(--warn) 10%, var(--card)); }
svg { display: block; width: 100%; height: 130px; margin-top: 10px; border-bottom: 1px solid var(--soft); }
.bar { cursor: pointer; outline: none; }
.slot { fill: transparent; }
.bar:hover .slot, .bar:focus-visible .slot, .bar[aria-pressed="true"] .slot { fill: var(--line); }
.all { fill: var(--accent); }
rect.high { fill: var(--high); }
.key { white-space: nowrap; }
.key::before { content: ""; display: inline-block; width: 10px; height: 10px; margin: 0 5px 0 8px;
  background: var(--high); }
.axis { display: grid; grid-template-columns: repeat(4, 1fr); font-size: 12px; }
.axis span { padding: 3px 5px 0; border-left: 1px solid var(--soft); }
#controls { display: flex; flex-wrap: wrap; gap: 8px; margin: 10px 0; }
input, select, button { max-width: 100%; padding: 7px 12px; border: 1px solid var(--line); border-radius: 6px;
  background: var(--card); color: inherit; font: inherit; }
input { flex: 1 1 220px; }
select { max-width: 240px; }
button, summary { cursor: pointer; }
#more { display: block; margin: 12px auto 0; }
.scroll { overflow-x: auto; }
table { width: 100%; min-width: 860px; border-collapse: collapse; table-layout: fixed; }
th, td { padding: 6px 10px; border-bottom: 1px solid var(--line); text-align: left; vertical-align: top;
  overflow: hidden; }
th { font-size: 12px; }
th:nth-child(1) { width: 195px; }
th:nth-child(2) { width: 76px; }
th:nth-child(3), th:nth-child(4) { width: 15%; }
td:nth-child(1) { font-variant-numeric: tabular-nums; white-space: nowrap; }
td:nth-child(3) { font-weight: 600; }
td .tag { padding-block: 0; }
td details:not([open]) summary { overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
pre { margin: 6px 0 2px; padding: 8px 10px; border-radius: 6px; background: var(--page); white-space: pre-wrap; }
.severity { display: inline-block; min-width: 26px; border-radius: 4px; text-align: center; }
.severity.high { background: color-mix(in srgb, var(--high) 28%, var(--card)); font-weight: 600; }
.flagged { background: color-mix(in srgb, var(--bad) 9%, var(--card)); }
footer { font-size: 12.5px; }
@media screen and (max-width: 700px) {
  main { padding: 16px 10px; }
  section { padding: 12px; }
  .axis { grid-template-columns: 1fr 1fr; }
  .axis span:nth-child(even), thead { display: none; }
  table, tbody { display: block; min-width: 0; }
  tr { display: grid; grid-template-columns: 1fr 1fr; padding: 6px 0; border-top: 1px solid var(--line); }
  td { padding: 1px 4px; border: 0; }
  td:nth-child(1) { overflow: visible; }
  td:nth-child(even) { text-align: right; }
  td:nth-child(5) { grid-column: span 2; }
}
@media print {
  body { background: none; font-size: 11px; }
  #controls, #more { display: none; }
  table { min-width: 0; }
  .findings { max-height: none; }
  td details:not([open]) summary { white-space: normal; }
}
`;

export const SCRIPT = `
const PAGE = 200;
const [search, type, period, more, count, controls] =
  ['search', 'type', 'period', 'more', 'count', 'controls'].map((id) => document.getElementById(id));
const rows = [...document.querySelectorAll('tbody tr')].map((row) => ({
  row,
  time: Number(row.dataset.time),
  type: row.cells[2].textContent,
  text: [...row.cells].map((cell) => cell.textContent).join(' ').toLowerCase(),
}));
let bar;

function update(limit) {
  const words = search.value.toLowerCase().split(' ').filter(Boolean);
  const { from = -Infinity, to = Infinity } = bar?.dataset ?? {};
  let matches = 0;
  for (const entry of rows) {
    const wanted = entry.time >= Number(from) && entry.time < Number(to) &&
      (!type.value || entry.type === type.value) && words.every((word) => entry.text.includes(word));
    entry.row.hidden = !wanted || ++matches > limit;
  }
  const figure = (number) => number.toLocaleString('en');
  count.textContent = figure(matches) + ' of ' + figure(rows.length) + ' match' +
    (matches > limit ? '; showing the first ' + figure(limit) : '');
  more.hidden = matches <= limit;
  more.onclick = () => update(limit * 3);
}

function choose(next) {
  bar?.setAttribute('aria-pressed', 'false');
  bar = next === bar ? undefined : next;
  bar?.setAttribute('aria-pressed', 'true');
  period.hidden = !bar;
  period.textContent = bar ? 'Bar at ' + bar.dataset.label + ' \\u00d7' : '';
  update(PAGE);
}

for (const each of document.querySelectorAll('.bar')) {
  each.onclick = () => choose(each);
  each.onkeydown = (event) => {
    if (event.key !== 'Enter' && event.key !== ' ') return;
    event.preventDefault();
    choose(each);
  };
}
period.onclick = () => choose();
search.oninput = type.onchange = onafterprint = () => update(PAGE);
onbeforeprint = () => update(Infinity);
controls.hidden = false;
update(PAGE);
`;
