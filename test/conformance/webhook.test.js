import { describe, expect, test } from 'vitest';
import * as node from '../../src/adapters/node/index.ts';
import * as core from '../../src/core/index.ts';
import { startReceiver } from '../support/receiver.js';
import { readVectors, vectorFields } from '../support/vectors.js';

const { clock, pid, cases } = readVectors('transports');
const webhooks = cases.filter(({ transport }) => transport === 'webhook');
const FROM_THE_RUNTIME = /^(user-agent|accept-encoding|connection)$/i;

/** What we send in the cases that are marked `differs`. */
const OUR_REQUESTS = {
  'webhook-cef': (requests) =>
    requests.map((request) => ({
      ...request,
      headers: { ...request.headers, 'Content-Type': 'text/plain; charset=utf-8' },
    })),
  'webhook-attempts-run-out': (requests) => [...requests, requests[0]],
};

describe.each([
  ['the core', core],
  ['Node', node],
])('%s posts what the Go library does', (_, { loadAuditor }) => {
  test.each(webhooks.map((each) => [each.name, each]))('%s', async (name, vector) => {
    const expected = vector.differs ? OUR_REQUESTS[name](vector.requests) : vector.requests;
    const answers = expected.map(({ answered }) => answered);
    const receiver = await startReceiver({ respond: () => answers.shift() });
    const auditor = await loadAuditor({
      taxonomy: vector.taxonomy,
      config: vector.config,
      env: { PORT: String(receiver.port) },
      pid,
      now: () => Date.parse(clock),
      logger: {},
      shutdownTimeout: '1m',
    });
    for (const { type, fields } of vector.events) auditor.emit(type, vectorFields(fields));
    const error = await auditor.close().catch((thrown) => thrown);

    expect(error?.code).toBe(expected.at(-1).answered < 300 ? undefined : 'delivery_failed');
    expect(receiver.requests).toMatchObject(
      expected.map(({ method, path, headers, body }) => ({
        method,
        url: path,
        body,
        headers: Object.fromEntries(
          Object.entries(headers)
            .filter(([header]) => !FROM_THE_RUNTIME.test(header))
            .map(([header, value]) => [header.toLowerCase(), value.replace('${PORT}', receiver.port)]),
        ),
      })),
    );
  });
});
