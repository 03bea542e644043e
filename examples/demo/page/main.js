// The admin page: what each control does, and which events the page itself records.
import { createPageAuditor } from './audit.js';
import { $, fromTemplate, setText, showDelivery, showTrail, showTrailUnavailable } from './view.js';

async function call(url, options) {
  const response = await fetch(url, options);
  if (!response.ok) throw new Error(`The server answered ${response.status}.`);
  return response;
}

const { user, members, workerOrigin } = await (await call('/api/session')).json();
setText($('#user'), user);

// The switch outlasts a reload, to show that the waiting events do too.
$('#offline').checked = sessionStorage.offline === 'true';
const isSwitchedOff = () => $('#offline').checked;
const isOffline = () => isSwitchedOff() || !navigator.onLine;
const tell = (text) => setText($('#message'), text);

const auditor = createPageAuditor({
  user,
  isSwitchedOff,
  onLoss: (error) => tell(`An event was lost. ${error.message}`),
});

/** Makes a listener that tells the visitor if `work` fails. */
const action = (work) => async (event) => {
  event.preventDefault();
  tell('');
  await work().catch((error) => tell(`That did not work. ${error.message}`));
};

function memberRow(member) {
  const row = fromTemplate('#member');
  const [reveal, suspend] = row.querySelectorAll('button');
  let revealed = false;

  function show() {
    setText($('.name', row), member.name);
    setText($('.email', row), revealed ? member.email : '••••••••••');
    $('.suspended', row).hidden = !member.suspended;
    setText(reveal, revealed ? 'Hide email' : 'Show email');
    setText(suspend, member.suspended ? 'Restore' : 'Suspend');
    for (const button of [reveal, suspend]) button.ariaLabel = `${button.textContent}: ${member.name}`;
  }

  reveal.onclick = action(async () => {
    // This resolves once the record is in IndexedDB, so it works offline.
    if (!revealed) await auditor.commit('email_revealed', { target_id: member.id });
    revealed = !revealed;
    show();
  });
  suspend.onclick = action(async () => {
    const url = `/api/members/${encodeURIComponent(member.id)}/suspension`;
    Object.assign(member, await (await call(url, { method: member.suspended ? 'DELETE' : 'PUT' })).json());
    show();
  });
  show();
  return row;
}

const rows = members.map(memberRow);
$('#members').append(...rows);

$('#search').onsubmit = action(async () => {
  const text = $('#search input').value.trim();
  if (text) auditor.emit('members_searched', { search_text: text });
  for (const [index, { name }] of members.entries())
    rows[index].hidden = !name.toLowerCase().includes(text.toLowerCase());
  if (rows.every((row) => row.hidden)) tell('No member matches. Search for nothing to see them all.');
});

$('#export').onclick = action(async () => {
  const response = await call(`${workerOrigin}/export`, { method: 'POST', credentials: 'include' });
  const href = URL.createObjectURL(await response.blob());
  Object.assign(document.createElement('a'), { href, download: 'members.json' }).click();
  URL.revokeObjectURL(href);
});

$('#offline').onchange = () => {
  sessionStorage.offline = isSwitchedOff();
  // The output hears of a real network's return by itself. If this fails, the events stay stored.
  if (!isSwitchedOff()) auditor.flush().catch(() => {});
};

const refreshDelivery = () => showDelivery(auditor.health().outputs.backend, isOffline());
refreshDelivery();
setInterval(refreshDelivery, 100);

async function watchTrail() {
  await call('/api/trail')
    .then((response) => response.json())
    .then(showTrail)
    .catch(showTrailUnavailable);
  do await new Promise((resolve) => setTimeout(resolve, 500));
  while (isOffline());
  watchTrail();
}
watchTrail();
