// The webhook's memory during an outage, and its throughput. Run `npm run build` first.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { setImmediate } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import * as core from 'auditline';
import * as node from 'auditline/node';

const OUTAGE_SIZES = [20_000, 100_000, 500_000];
const EVENTS = 50_000;
const BURST = 5000;
const ROUNDS = 3;

setFlagsFromString('--expose-gc');
const collect = runInNewContext('gc');

const taxonomy = core.defineTaxonomy({
  version: 1,
  categories: { billing: ['invoice_paid'] },
  events: { invoice_paid: { fields: { actor_id: { required: true }, cents: { type: 'int' } } } },
});

let down = false;
let received = 0;
const server = createServer(async (request, response) => {
  if (down) return request.socket.destroy();
  for await (const chunk of request) {
    for (let at = chunk.indexOf(10); at >= 0; at = chunk.indexOf(10, at + 1)) received++;
  }
  response.writeHead(204).end();
});
await once(server.listen(0, '127.0.0.1'), 'listening');

function auditorOf({ webhookOutput }, options) {
  const url = `http://127.0.0.1:${server.address().port}/`;
  const siem = webhookOutput({ url, allowInsecureHttp: true, allowPrivateRanges: true, ...options });
  return node.createAuditor({
    taxonomy,
    appName: 'shop',
    outputs: { siem },
    logger: {},
    shutdownTimeout: 100,
  });
}

function emit(auditor, count) {
  for (let cents = 0; cents < count; cents++) auditor.emit('invoice_paid', { actor_id: 'u7', cents });
}

function heapUsed() {
  collect();
  return process.memoryUsage().heapUsed;
}

async function outage() {
  down = true;
  const auditor = auditorOf(node);
  const books = () => auditor.health().outputs.siem;
  const before = heapUsed();
  let first;
  console.log('Receiver down: heap growth after so many events');
  for (const size of OUTAGE_SIZES) {
    while (books().accepted < size) {
      emit(auditor, BURST);
      await setImmediate();
    }
    const grown = heapUsed() - before;
    first ??= grown;
    const { pending, dropped } = books();
    console.log(
      `  ${size}: ${(grown / 2 ** 20).toFixed(1)} MiB, ${(grown / first).toFixed(2)}x (${pending} pending, ${dropped} dropped)`,
    );
  }
  await auditor.close().catch(() => {});
  down = false;
}

async function eventsPerSecond(entry, options) {
  const auditor = auditorOf(entry, options);
  received = 0;
  const start = performance.now();
  for (let sent = 0; sent < EVENTS; sent += BURST) {
    emit(auditor, BURST);
    await auditor.flush();
  }
  const seconds = (performance.now() - start) / 1000;
  await auditor.close();
  if (received !== EVENTS) throw new Error(`The receiver has ${received} of ${EVENTS} events.`);
  return EVENTS / seconds;
}

async function throughput() {
  const runs = [
    { name: 'Node, batches of 100', entry: node },
    { name: 'Node, batches of 1000', entry: node, options: { batchSize: 1000 } },
    { name: 'fetch, batches of 100', entry: core },
  ].map((run) => ({ ...run, best: 0 }));
  for (let round = 0; round < ROUNDS; round++) {
    for (const run of runs) run.best = Math.max(run.best, await eventsPerSecond(run.entry, run.options));
  }
  console.log('Events a second, from emit to a loopback receiver in the same process');
  for (const { name, best } of runs)
    console.log(`  ${name}: ${Math.round(best)}, ${(best / runs[0].best).toFixed(2)}x`);
}

await outage();
await throughput();
server.close();
server.closeAllConnections();
