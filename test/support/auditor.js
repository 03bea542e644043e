import { createAuditor, defineTaxonomy } from '../../src/core/index.ts';

export const NOW = Date.parse('2027-02-03T04:05:06.700Z');
export const KEY = 'a-key-of-more-than-16-bytes';

export const shopTaxonomy = defineTaxonomy({
  version: 1,
  categories: { billing: ['paid', 'refunded'], security: { severity: 8, events: ['refunded', 'denied'] } },
  sensitivity: { labels: { pii: { fields: ['email', 'source_ip'], patterns: ['^card_'] } } },
  events: {
    paid: { fields: { actor_id: { required: true }, cents: { type: 'int' }, email: {} } },
    refunded: {},
    denied: { description: 'Access was denied' },
    pinged: { fields: { note: {} } },
    typed: {
      fields: {
        text: { type: 'string' },
        count: { type: 'int' },
        serial: { type: 'int64' },
        ratio: { type: 'float64' },
        done: { type: 'bool' },
        due: { type: 'time' },
        took: { type: 'duration' },
        before: { type: 'json' },
        plan: { enum: ['free', 'pro'] },
      },
    },
  },
});

/** An output that keeps its lines. */
export function capture() {
  const lines = [];
  return {
    lines,
    write: (line) => void lines.push(line),
    get records() {
      return lines.map((line) => JSON.parse(line));
    },
  };
}

/** An auditor on `shopTaxonomy` with one output, `main`, that keeps what it is given. `entry` adds to that output's entry. */
export function shopAuditor({ entry, outputs, ...options } = {}) {
  const main = capture();
  const logs = { info: [], warn: [], error: [] };
  const errors = [];
  const auditor = createAuditor({
    taxonomy: shopTaxonomy,
    appName: 'shop',
    host: 'web-1',
    timezone: 'UTC',
    now: () => NOW,
    logger: Object.fromEntries(Object.keys(logs).map((level) => [level, (text) => logs[level].push(text)])),
    onError: (error, details) => errors.push({ error, ...details }),
    outputs: { main: { output: main, ...entry }, ...outputs },
    ...options,
  });
  return { auditor, main, logs, errors };
}

export function thrownBy(work) {
  try {
    work();
  } catch (error) {
    return error;
  }
  throw new Error('Nothing was thrown.');
}

export function deferred() {
  const handle = {};
  handle.promise = new Promise((resolve, reject) => Object.assign(handle, { resolve, reject }));
  return handle;
}
