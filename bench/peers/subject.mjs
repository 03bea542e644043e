// One logger, one run, in a process of its own. Takes its job as JSON, and prints its figures as JSON.
import { closeSync, fdatasyncSync, openSync } from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { cpuTime } from '../support/sample-taxonomy.mjs';
import { eventTypes, WORKLOADS } from './events.mjs';
import { LOGGERS } from './loggers.mjs';

/** Between turns the event loop runs, so that the loggers that write in the background can. */
const EVENTS_PER_TURN = 1000;

const job = JSON.parse(process.argv[2]);
const { declared, fields } = WORKLOADS[job.fields];
const types = eventTypes(job.types ?? 1);
const { log, close } = await LOGGERS[job.logger]({ ...job, types, declared });

function turn(from) {
  for (let n = from; n < from + EVENTS_PER_TURN; n++) log(n % types.length, fields(n));
}

const turns = [];
const startedCpu = cpuTime();
const started = performance.now();
for (let from = 0, before = started; from < job.events; from += EVENTS_PER_TURN) {
  turn(from);
  await nextTurn();
  const after = performance.now();
  turns.push(after - before);
  before = after;
}
await close();
// auditline's close syncs the file, so every logger's time includes that.
const file = openSync(job.path, 'r+');
fdatasyncSync(file);
closeSync(file);

turns.sort((left, right) => left - right);
console.log(
  JSON.stringify({
    rate: (job.events / (performance.now() - started)) * 1000,
    cpuRate: (job.events / (cpuTime() - startedCpu)) * 1000,
    peakMb: process.resourceUsage().maxRSS / 1024,
    medianTurnMs: turns[turns.length >> 1],
    worstTurnMs: turns.at(-1),
  }),
);
