// What auditing costs in workerd, whose clock stands still while code runs: so each figure is the time of a
// request that repeats the work, less that of an empty request. Run `npm run build` first.
import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { bundle } from '../e2e/support/bundle.js';
import { startWorker } from '../e2e/support/workerd.js';
import { sampleTaxonomy } from './support/sample-taxonomy.mjs';

const inProject = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));
const FOLDER = 'out/bench-worker';
const ROUNDS = 20;
const MAX_RATIO = 2;

/** Gives the import path of a generated taxonomy with this many events. */
function generated(events) {
  const [input, output] = ['yaml', 'mjs'].map((ending) => `./${FOLDER}/events-${events}.${ending}`);
  writeFileSync(inProject(input), sampleTaxonomy(events));
  const command = ['dist/esm/cli/main.js', 'gen', '--input', input, '--output', output];
  execFileSync(process.execPath, command, { cwd: inProject(''), stdio: 'pipe' });
  return output;
}

mkdirSync(inProject(FOLDER), { recursive: true });
const worker = await startWorker(`
  import { createAuditor, hmacSigner, webhookOutput, withAudit } from 'auditline/worker';
  import { taxonomy as small } from '${generated(10)}';
  import { taxonomy as large } from '${generated(1000)}';

  // The network is not what is measured.
  let posted = 0;
  globalThis.fetch = async (url, { body }) => {
    posted += body.split('\\n').length - 1;
    return new Response(null, { status: 204 });
  };
  const webhook = () => webhookOutput({ url: 'https://siem.invalid/' });
  const counter = { write() { posted++; } };
  const emit = (auditor, n) => auditor.emit('event_3', { actor_id: 'u7', amount_3: n, outcome: 'success' });

  function invocations(taxonomy) {
    const { fetch } = withAudit(() => ({ taxonomy, appName: 'shop', outputs: { siem: webhook() } }), {
      fetch: (n, env, ctx, auditor) => emit(auditor, n),
    });
    return async (count) => {
      for (let n = 0; n < count; n++) {
        const held = [];
        await fetch(n, {}, { waitUntil: (work) => held.push(work) });
        await Promise.all(held);
      }
    };
  }
  const emits = (makeEntry) => async (count) => {
    const auditor = createAuditor({ taxonomy: small, appName: 'shop', outputs: { out: makeEntry() } });
    for (let n = 0; n < count; n++) emit(auditor, n);
    await auditor.flush();
  };
  const salt = { version: 'k1', value: 'a key of sixteen bytes' };
  const cases = {
    empty() {},
    small: invocations(small),
    large: invocations(large),
    emit: emits(() => counter),
    webhook: emits(webhook),
    signed: emits(() => ({ output: counter, signer: hmacSigner({ algorithm: 'HMAC-SHA-256', salt }) })),
  };
  export default {
    async fetch(request) {
      const [, name, count] = new URL(request.url).pathname.split('/');
      posted = 0;
      await cases[name](Number(count));
      return Response.json(posted);
    },
  };`);

const CASES = [
  ['empty', 0],
  ['small', 500, 'one invocation, 10 event types'],
  ['large', 500, 'one invocation, 1,000 event types'],
  ['emit', 50_000, 'emit, as JSON'],
  ['webhook', 10_000, 'emit, through webhookOutput'],
  ['signed', 5000, 'emit, signed with HMAC-SHA-256'],
];
const best = {};
try {
  for (let round = 0; round < ROUNDS; round++) {
    // In turns backwards, so that no case always pays for the same one's garbage.
    for (const [name, count] of round % 2 ? CASES.toReversed() : CASES) {
      const start = performance.now();
      const written = await (await worker.fetch(`/${name}/${count}`)).json();
      best[name] = Math.min(best[name] ?? Infinity, performance.now() - start);
      if (written !== count) throw new Error(`"${name}" wrote ${written} of ${count} records.`);
    }
  }
} finally {
  await worker.dispose();
}

console.table(
  CASES.slice(1).map(([name, count, work]) => ({
    work,
    µs: Number((((best[name] - best.empty) * 1000) / count).toFixed(1)),
  })),
);
const ratio = (best.large - best.empty) / (best.small - best.empty);
console.log(`1,000 event types cost ${ratio.toFixed(2)} times as much as 10 (goal: at most ${MAX_RATIO}).`);
if (ratio > MAX_RATIO) process.exitCode = 1;

const smallest = `
  import { webhookOutput, withAudit } from 'auditline/worker';
  import { taxonomy } from '${generated(5)}';
  export default withAudit(
    (env) => ({ taxonomy, appName: 'shop', outputs: { siem: webhookOutput({ url: env.AUDIT_URL }) } }),
    { fetch: (request, env, ctx, auditor) => new Response(auditor.emit('event_3', { actor_id: 'u7', amount_3: 1 })) },
  );`;
const { length } = gzipSync(await bundle(smallest, { minify: true }), { level: 9 });
console.log(`withAudit, webhookOutput and 5 event types: ${length} bytes, minified and gzipped.`);
