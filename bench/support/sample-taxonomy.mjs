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
