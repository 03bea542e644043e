// What concurrent commits gain by sharing a sync, and the memory that replaying a spool takes.
// Run `npm run build` first. It writes about 1.5 GB under TMPDIR, which should be a real disk.
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { createAuditor, defineTaxonomy, fileOutput, webhookOutput } from 'auditline/node';

const CALLERS = 256;
const ROUNDS = 5;
const ROUND_MS = 1000;
const REPLAY_SIZES = [500_000, 5_000_000];

const taxonomy = defineTaxonomy({
  version: 1,
  categories: { billing: ['invoice_paid'] },
  events: { invoice_paid: { fields: { actor_id: { required: true }, cents: { type: 'int' } } } },
});

const auditorOf = (output) =>
  createAuditor({ taxonomy, appName: 'shop', outputs: { output }, logger: {}, shutdownTimeout: '60s' });

const spooled = (url, path) =>
  webhookOutput({
    url,
    allowInsecureHttp: true,
    allowPrivateRanges: true,
    batchSize: 1000,
    spool: { path, maxSizeMb: 4096 },
  });

/** Commits a second. A lone caller pays one sync for each event. */
async function commitRate(output, callers) {
  const auditor = auditorOf(output);
  const started = performance.now();
  let cents = 0;
  async function caller() {
    while (performance.now() - started < ROUND_MS)
      await auditor.commit('invoice_paid', { actor_id: 'u7', cents: cents++ });
  }
  await Promise.all(Array.from({ length: callers }, caller));
  const rate = (cents * 1000) / (performance.now() - started);
  await auditor.close();
  return rate;
}

async function compareCommits(name, makeOutput) {
  const rounds = [];
  for (let round = 0; round < ROUNDS; round++) {
    const alone = await commitRate(makeOutput(`${round}-alone`), 1);
    const together = await commitRate(makeOutput(`${round}-together`), CALLERS);
    rounds.push({ alone, together, ratio: together / alone });
  }
  const { alone, together, ratio } = rounds.sort((left, right) => left.ratio - right.ratio)[ROUNDS >> 1];
  console.log(
    `${name}: ${alone.toFixed(0)}/s alone, ${together.toFixed(0)}/s with ${CALLERS} callers: ` +
      `${ratio.toFixed(1)} times (median; the target is 20)`,
  );
  return ratio >= 20;
}

/** Each step has a process of its own, so that its peak is its own. */
const STEPS = {
  async fill(auditor, count) {
    for (let cents = 0; cents < count; cents++) auditor.emit('invoice_paid', { actor_id: 'u7', cents });
  },
  replay: (auditor) => auditor.flush(),
};

async function runStep(step, url, path, count) {
  const started = performance.now();
  const auditor = auditorOf(spooled(url, path));
  await STEPS[step](auditor, Number(count));
  await auditor.close();
  const seconds = (performance.now() - started) / 1000;
  console.log(JSON.stringify({ seconds, peakMib: process.resourceUsage().maxRSS / 1024 }));
}

async function measureReplay(receiver, path, count) {
  async function inChild(step, url) {
    const args = [fileURLToPath(import.meta.url), step, url, path, count];
    const { seconds, peakMib } = JSON.parse((await promisify(execFile)(process.execPath, args)).stdout);
    console.log(
      `${step} ${count}: peak ${peakMib.toFixed(0)} MiB, ${(count / seconds).toFixed(0)} records/s`,
    );
    return peakMib;
  }
  await inChild('fill', receiver.down);
  receiver.lines = 0;
  const peak = await inChild('replay', receiver.up);
  if (receiver.lines !== count) throw new Error(`${receiver.lines} of ${count} records arrived.`);
  return peak;
}

async function startReceiver() {
  const server = createServer(async (request, response) => {
    for await (const chunk of request) {
      for (let at = chunk.indexOf(10); at >= 0; at = chunk.indexOf(10, at + 1)) receiver.lines++;
    }
    response.writeHead(request.url === '/up' ? 204 : 401).end();
  });
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  const origin = `http://127.0.0.1:${server.address().port}`;
  const receiver = { up: `${origin}/up`, down: `${origin}/down`, lines: 0 };
  return receiver;
}

async function main(only) {
  const receiver = await startReceiver();
  const dir = mkdtempSync(join(tmpdir(), 'auditline-bench-'));
  const met = [];
  try {
    if (only !== 'memory') {
      met.push(await compareCommits('file', (name) => fileOutput({ path: join(dir, `${name}.log`) })));
      // With the receiver down, the lone caller is not slowed by a request for each event.
      met.push(await compareCommits('spool', (name) => spooled(receiver.down, join(dir, name))));
    }
    if (only !== 'commit') {
      const peaks = [];
      for (const count of REPLAY_SIZES)
        peaks.push(await measureReplay(receiver, join(dir, `${count}`), count));
      const ratio = peaks[1] / peaks[0];
      console.log(
        `replay: ${ratio.toFixed(2)} times the memory for 10 times the records (the limit is 1.25)`,
      );
      met.push(ratio <= 1.25);
    }
  } finally {
    rmSync(dir, { recursive: true, force: true });
  }
  if (met.includes(false)) process.exitCode = 1;
}

const args = process.argv.slice(2);
await (args[0] in STEPS ? runStep(...args) : main(args[0]));
