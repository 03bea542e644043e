// Shows that a taxonomy's load time is proportional to its size. Run `npm run build` first.
import { parseTaxonomy } from 'auditline';
import { cpuTime, printScaling, sampleTaxonomy } from './support/sample-taxonomy.mjs';

const SIZES = [625, 1250, 2500, 5000];
const ROUNDS = 5;

function bestTime(yaml) {
  let best = Infinity;
  for (let round = 0; round < ROUNDS; round++) {
    const start = cpuTime();
    parseTaxonomy(yaml);
    best = Math.min(best, cpuTime() - start);
  }
  return best;
}

for (const shared of [false, true]) {
  bestTime(sampleTaxonomy(SIZES[0], { shared }));
  const times = SIZES.map((events) => bestTime(sampleTaxonomy(events, { shared })));
  printScaling(shared ? 'Fields merged from one anchor' : 'Every field written out', SIZES, times);
}
