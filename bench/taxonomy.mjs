// Shows that a taxonomy's load time is proportional to its size. Run `npm run build` first.
import { parseTaxonomy } from 'auditline';
import { sampleTaxonomy } from './support/sample-taxonomy.mjs';

const SIZES = [625, 1250, 2500, 5000];
const ROUNDS = 5;

function bestTime(yaml) {
  let best = Infinity;
  for (let round = 0; round < ROUNDS; round++) {
    const start = performance.now();
    parseTaxonomy(yaml);
    best = Math.min(best, performance.now() - start);
  }
  return best;
}

for (const shared of [false, true]) {
  bestTime(sampleTaxonomy(SIZES[0], { shared }));
  const times = SIZES.map((events) => bestTime(sampleTaxonomy(events, { shared })));
  console.log(shared ? 'Fields merged from one anchor' : 'Every field written out');
  console.table(
    SIZES.map((events, index) => ({
      events,
      ms: Math.round(times[index]),
      'time per event, relative': Number((times[index] / events / (times[0] / SIZES[0])).toFixed(2)),
    })),
  );
}
