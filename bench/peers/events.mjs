// The events that every logger writes. Values vary, and one in sixteen needs escaping or is not ASCII.
const pool = (size, make) => Array.from({ length: size }, (_, index) => make(index));
// Through JSON, so that each is a flat string, as one that came off the network would be.
const texts = (size, make) => JSON.parse(JSON.stringify(pool(size, make)));

const actors = texts(1021, (n) => `user-${(n * 7919) % 100_000}`);
const targets = texts(1019, (n) => `invoice-${(n * 104_729).toString(36)}`);
const addresses = texts(251, (n) => `192.0.2.${n}`);
const requests = texts(1013, (n) => `req-${(n * 2_654_435_761).toString(16)}`);
const paths = texts(509, (n) => `/api/v1/invoices/${n}/payments`);
const reasons = texts(16, (n) => (n ? `routine check number ${n}` : 'the "Müller" account'));

/** By the number of fields: their declarations, and the fields of the nth event. */
export const WORKLOADS = {
  3: {
    declared: { actor_id: { required: true }, outcome: { required: true }, cents: { type: 'int' } },
    fields: (n) => ({
      actor_id: actors[n % 1021],
      outcome: n % 7 ? 'success' : 'failure',
      cents: n % 100_000,
    }),
  },
  10: {
    declared: {
      actor_id: { required: true },
      outcome: { required: true },
      cents: { type: 'int' },
      recurring: { type: 'bool' },
    },
    fields: (n) => ({
      actor_id: actors[n % 1021],
      outcome: n % 7 ? 'success' : 'failure',
      cents: n % 100_000,
      recurring: n % 3 === 0,
      target_id: targets[n % 1019],
      source_ip: addresses[n % 251],
      request_id: requests[n % 1013],
      method: n % 2 ? 'POST' : 'PUT',
      path: paths[n % 509],
      reason: reasons[n % 16],
    }),
  },
};

export const eventTypes = (count) => texts(count, (n) => `invoice_paid${count > 1 ? `_${n}` : ''}`);

/** What auditline adds to each record, and so what the peers are given as fixed fields. */
export const FIXED = { app_name: 'shop', host: 'web-1', timezone: 'UTC', pid: process.pid };
export const fixedFor = (type) => ({ event_type: type, severity: 5, ...FIXED, event_category: 'billing' });
