// Serves a page that logs, and prints what it sends: node examples/browser/main.mjs
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { fileURLToPath } from 'node:url';
import { nodeResolve } from '@rollup/plugin-node-resolve';
import {
  createAuditor,
  createIngestHandler,
  parseTaxonomy,
  stdoutOutput,
  toNodeHandler,
} from 'auditline/node';
import auditline from 'auditline/plugin';
import { rollup } from 'rollup';

const here = (name) => fileURLToPath(new URL(name, import.meta.url));

// The plugin compiles the taxonomy, so the page carries no YAML parser.
const build = await rollup({ input: here('page.js'), plugins: [auditline({ types: false }), nodeResolve()] });
const { output } = await build.generate({ format: 'es' });
const files = new Map([
  ['/', { type: 'text/html', body: readFileSync(here('index.html')) }],
  ['/page.js', { type: 'text/javascript', body: output[0].code }],
]);

const auditor = createAuditor({
  taxonomy: parseTaxonomy(readFileSync(here('taxonomy.yaml'))),
  appName: 'reports',
  outputs: { trail: stdoutOutput() },
});

const ingest = toNodeHandler(
  createIngestHandler({
    auditor,
    accept: ['reports'],
    // A real server looks up the request's session, and gives null if there is none.
    authenticate: () => ({ actor_id: 'u7' }),
  }),
);

const server = createServer((request, response) => {
  if (request.url === '/audit') return ingest(request, response);
  const file = files.get(request.url);
  if (file) response.writeHead(200, { 'content-type': file.type }).end(file.body);
  else response.writeHead(404).end();
});

// A fixed port keeps the origin, and so the page's store, across restarts.
server.listen(Number(process.env.PORT ?? 8123), '127.0.0.1', () => {
  console.error(`Open http://127.0.0.1:${server.address().port}/ and stop with Ctrl-C.`);
});
