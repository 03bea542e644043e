// Draws the page. Records hold what users typed, so all of it is set as text, never as markup.

const SOURCES = { page: 'Page', backend: 'Backend', worker: 'Worker' };
const VERDICTS = { intact: 'Intact', tampered: 'Not intact', empty: 'Nothing to check' };
const FINDINGS_SHOWN = 5;

export const $ = (selector, within = document) => within.querySelector(selector);
export const fromTemplate = (selector) => $(selector).content.firstElementChild.cloneNode(true);

/** Leaves the same text alone, or a screen reader would announce it again. */
export function setText(element, text) {
  if (element.textContent !== String(text)) element.textContent = text;
}

const count = (number, noun) => `${number} ${noun}${number === 1 ? '' : 's'}`;
const short = (tag) => String(tag ?? '').slice(0, 6);

/** Shows an output's books, from `auditor.health()`. */
export function showDelivery({ pending }, offline) {
  document.body.classList.toggle('offline', offline);
  $('#delivery').classList.toggle('waiting', pending > 0);
  setText($('#pending'), pending);
  setText($('#pending-noun'), pending === 1 ? 'event pending' : 'events pending');
  const state = pending
    ? 'Kept in this browser until the server has them.'
    : 'Nothing is waiting to be sent.';
  setText($('#connection'), `${offline ? 'Offline' : 'Online'}. ${state}`);
  for (const button of document.querySelectorAll('button:not(.page)')) button.disabled = offline;
}

function detailsOf(record) {
  const waited = Math.round((Date.parse(record.timestamp) - Date.parse(record._origin_time)) / 1000);
  return [
    record.actor_id && `by ${record.actor_id}`,
    record.requested_by && `for ${record.requested_by}`,
    record.target_id && `member ${record.target_id}`,
    record.search_text && `“${record.search_text}”`,
    record.outcome !== 'success' && record.outcome,
    waited >= 2 && `waited ${waited} s`,
  ].filter(Boolean);
}

function recordRow(record) {
  const row = fromTemplate('#record');
  setText($('.seq', row), record._seq ?? '');
  setText($('.source', row), SOURCES[record.source_tier] ?? 'Unknown');
  $('.source', row).dataset.source = record.source_tier;
  setText($('.type', row), record.event_type);
  setText($('.details', row), detailsOf(record).join(' · '));
  setText($('.time', row), new Date(record.timestamp).toLocaleTimeString([], { hour12: false }));
  setText($('.tag', row), short(record._hmac));
  setText($('.prev', row), record._prev ? `after ${short(record._prev)}` : 'first');
  return row;
}

function showVerdict(verdict, word, sentence, findings = []) {
  $('#verification').dataset.verdict = verdict;
  setText($('#verdict'), word);
  setText($('#verified'), sentence);
  const items = findings.slice(0, FINDINGS_SHOWN).map(({ line, kind, message }) => {
    return Object.assign(document.createElement('li'), { textContent: `Line ${line}, ${kind}: ${message}` });
  });
  $('#findings').replaceChildren(...items);
}

let shown;
let newest = Infinity;

/** Shows the latest records, newest first, and what `auditline verify --format json` printed. */
export function showTrail({ records, verification }) {
  const text = JSON.stringify([records, verification]);
  if (text === shown) return;
  shown = text;

  const rows = records.map((record) => {
    const row = recordRow(record);
    row.classList.toggle('arrived', record._seq > newest);
    return row;
  });
  $('#records').replaceChildren(...rows.reverse());
  newest = records.at(-1)?._seq;

  const { verdict, findings, failures } = verification;
  const sentence = `${count(verification.records, 'record')} verified, ${count(failures, 'failure')}`;
  showVerdict(verdict, VERDICTS[verdict], sentence, findings);
}

/** An old "Intact" must not stand for a trail that could not be checked. */
export function showTrailUnavailable() {
  shown = undefined;
  showVerdict('unknown', 'Not checked', 'The server gave no verdict');
}
