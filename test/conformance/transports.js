import { readVectors, vectorFields } from '../support/vectors.js';

const { clock, pid, cases } = readVectors('transports');

export { clock };

/** The cases of one transport, as `[name, vector]`. */
export function casesOf(transport) {
  return cases.filter((each) => each.transport === transport).map((each) => [each.name, each]);
}

/** Loads a case, emits its events to `port` and closes. Resolves to the error of `close`, if any. */
export async function playVector(loadAuditor, { taxonomy, config, events }, port) {
  const fixed = { pid, now: () => Date.parse(clock), logger: {}, shutdownTimeout: '1m' };
  const auditor = await loadAuditor({ taxonomy, config, env: { PORT: String(port) }, ...fixed });
  for (const { type, fields } of events) auditor.emit(type, vectorFields(fields));
  return auditor.close().catch((error) => error);
}
