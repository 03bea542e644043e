import { expect, test } from 'vitest';
import { startScript } from '../support/child.js';
import { gzipBomb, lineOf, NDJSON, TAXONOMY } from './support.js';

const SERVER = `
  import { createServer } from 'node:http';
  import { createAuditor, createIngestHandler, defineTaxonomy, toNodeHandler } from 'auditline/node';
  const taxonomy = defineTaxonomy(${JSON.stringify(TAXONOMY)});
  const auditor = createAuditor({ taxonomy, appName: 'shop', logger: {}, outputs: { none: { write() {} } } });
  const ingest = toNodeHandler(createIngestHandler({ auditor, accept: ['ui'], authenticate: () => ({}) }));
  const server = createServer((request, response) =>
    request.method === 'GET' ? response.end(String(process.resourceUsage().maxRSS / 1024)) : ingest(request, response),
  );
  server.listen(0, '127.0.0.1', () => console.log(server.address().port));`;

test('a server with a 48 MB heap refuses an oversize body, a gzip bomb, deep nesting and a swarm of objects', async () => {
  const server = startScript(SERVER, { nodeArgs: ['--max-old-space-size=48'] });
  await expect.poll(() => server.stdout).toContain('\n');
  const url = `http://127.0.0.1:${server.stdout.trim()}`;
  const peakMb = async () => Number(await (await fetch(url)).text());
  async function post(body, headers) {
    const response = await fetch(url, {
      method: 'POST',
      body,
      headers: { ...NDJSON, ...headers },
      duplex: 'half',
    });
    return [response.status, (await response.json()).rejected?.[0]?.code];
  }
  const withValue = (json) => lineOf().replace('{', `{"serial":${json},`);
  const before = await peakMb();

  const megabyte = Buffer.alloc(2 ** 20, 'x');
  expect(await post(ReadableStream.from(Array(400).fill(megabyte)))).toEqual([413, undefined]);
  expect(await post(gzipBomb(), { 'content-encoding': 'gzip' })).toEqual([413, undefined]);
  expect(await post('\n'.repeat(10_000_000))).toEqual([413, undefined]);
  expect(await post(withValue('['.repeat(5e6) + ']'.repeat(5e6)))).toEqual([200, 'invalid_value']);
  expect(await post(withValue('9'.repeat(1e7)))).toEqual([200, 'invalid_value']);
  expect(await post(withValue(`[${'{},'.repeat(3e6)}0]`))).toEqual([200, 'event_too_large']);
  const swarm = Array.from({ length: 6 }, () => withValue(`[${'{},'.repeat(90_000)}0]`)).join('');
  expect(await post(swarm)).toEqual([200, 'invalid_value']);

  expect(await post(lineOf())).toEqual([200, undefined]);
  expect((await peakMb()) - before).toBeLessThan(250);
});
