import { describe, expect, test } from 'vitest';
import * as node from '../../src/adapters/node/index.ts';
import * as core from '../../src/core/index.ts';
import { startLoki } from '../support/loki.js';
import { casesOf, clock, playVector } from './transports.js';

const NOT_OURS = /^(host|user-agent|accept-encoding|connection|content-length)$/i;
const cases = casesOf('loki');

describe.each([
  ['the core', core],
  ['Node', node],
])('%s pushes what the Go library does', (_, { loadAuditor }) => {
  test.each(cases.filter(([, { differs }]) => !differs))('%s', async (_, vector) => {
    const loki = await startLoki({ now: () => Date.parse(clock) });
    loki.after = () => vector.requests[loki.requests.length - 1].answered;
    const error = await playVector(loadAuditor, vector, loki.port);

    expect(error?.code).toBe(vector.requests.at(-1).answered === 204 ? undefined : 'delivery_failed');
    expect(loki.refusals).toEqual([]);
    expect(loki.requests.map(({ method, url, body }) => [method, url, body])).toEqual(
      vector.requests.map(({ method, path, body }) => [method, path, body]),
    );
    for (const [index, { headers }] of vector.requests.entries()) {
      const ours = Object.entries(headers).filter(([name]) => !NOT_OURS.test(name));
      expect(loki.requests[index].headers).toMatchObject(
        Object.fromEntries(ours.map(([name, value]) => [name.toLowerCase(), value])),
      );
      expect(loki.requests[index].headers['content-encoding']).toBe(headers['Content-Encoding']);
    }
  });

  test('but a static label named like a dynamic one fails the load', async () => {
    const differing = cases.filter(([, { differs }]) => differs);
    expect(differing.map(([name]) => name)).toEqual(['loki-static-label-shadowed']);
    await expect(playVector(loadAuditor, differing[0][1], (await startLoki()).port)).rejects.toMatchObject({
      code: 'invalid_config',
      path: 'outputs.main.loki.labels.static.host',
    });
  });
});
