const COMMON = ['actor_id: {required: true}', 'outcome: {enum: [success, failure]}', 'email: {type: string}'];

/**
 * The YAML of a taxonomy with `count` events of five fields, ten to a category, and labels by list and pattern.
 * With `shared`, three of the fields come from one anchor.
 */
export function sampleTaxonomy(count, { shared = false } = {}) {
  const ids = Array.from({ length: count }, (_, id) => id);
  const category = (first) =>
    `  group_${first}: [${ids.slice(first, first + 10).map((id) => `event_${id}`)}]`;
  const common = (id) => (shared ? [id ? '<<: *common' : `<<: &common {${COMMON.join(', ')}}`] : COMMON);
  const event = (id) => [
    `  event_${id}:`,
    `    description: Thing ${id} happened`,
    '    fields:',
    ...[...common(id), `amount_${id}: {type: int, required: true}`, `card_${id}:`].map(
      (line) => `      ${line}`,
    ),
  ];
  return [
    'version: 1',
    'categories:',
    ...ids.filter((id) => id % 10 === 0).map(category),
    'sensitivity:',
    '  labels:',
    `    financial: {patterns: ['(?i)^CARD_'], fields: [${ids.map((id) => `amount_${id}`)}]}`,
    '    pii: {fields: [email]}',
    'events:',
    ...ids.flatMap(event),
  ].join('\n');
}

/** Prints the time per event at each size, relative to the smallest: 1 throughout means proportional. */
export function printScaling(title, sizes, times) {
  console.log(title);
  console.table(
    sizes.map((events, index) => ({
      events,
      'CPU ms': Math.round(times[index]),
      'time per event, relative': Number((times[index] / events / (times[0] / sizes[0])).toFixed(2)),
    })),
  );
}

/** Milliseconds of processor time so far. Other programs disturb it less than they do the clock. */
export function cpuTime() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}
