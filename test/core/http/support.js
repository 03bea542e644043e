import { createIngestHandler } from '../../../src/core/index.ts';
import { shopAuditor } from '../../support/auditor.js';

export const ENDPOINT = 'https://shop.example/audit';
export const NDJSON = { 'content-type': 'application/x-ndjson' };

export const idOf = (number) => `0190a000-0000-7000-8000-${String(number).padStart(12, '0')}`;

/** A record as a page writes it. */
export const lineOf = (number, more) =>
  `${JSON.stringify({ timestamp: '2027-01-02T03:04:05.678Z', event_type: 'pinged', app_name: 'page', _event_id: idOf(number), ...more })}\n`;

/** A handler for which the `x-user` header, or else `ann`, is the session. `server` has the auditor's options. */
export function ingest({ server, ...options } = {}) {
  const made = shopAuditor(server);
  const handler = createIngestHandler({
    auditor: made.auditor,
    accept: ['billing', 'pinged', 'typed'],
    authenticate: ({ headers }) => ({ actor_id: headers.get('x-user') ?? 'ann' }),
    ...options,
  });
  async function post(body, headers, context) {
    const init = { method: 'POST', headers: { ...NDJSON, ...headers }, body, duplex: 'half' };
    const response = await handler(new Request(ENDPOINT, init), context);
    return { status: response.status, ...(await response.json()) };
  }
  return { ...made, handler, post };
}

export const ok = (accepted, duplicates = 0, rejected = []) => ({
  status: 200,
  accepted,
  duplicates,
  rejected,
});

/** Middleware options whose `build` keeps what it is told in `calls`, and names an event once a handler has. */
export function watched(server) {
  const made = shopAuditor(server);
  const calls = [];
  function build(hints, request) {
    calls.push(request);
    return hints.eventType && { type: hints.eventType, fields: { actor_id: hints.actorId, ...hints.extra } };
  }
  return { ...made, calls, options: { auditor: made.auditor, build } };
}
