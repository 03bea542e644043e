// A page, a Node backend and a Worker that end in one chained file: npm run demo
//
// The auditing is in page/audit.js, backend.mjs and worker.js. The sign-in and the key are stand-ins.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { fileURLToPath } from 'node:url';
import { nodeResolve } from '@rollup/plugin-node-resolve';
import auditline from 'auditline/plugin';
import { Miniflare } from 'miniflare';
import { rollup } from 'rollup';
import { createBackend } from './backend.mjs';
import { SIGNING_KEY } from './stand-ins.js';
import { openTrail } from './trail.mjs';

const here = (name) => fileURLToPath(new URL(name, import.meta.url));

/** The plugin compiles the taxonomy, so neither the page nor the Worker carries a YAML parser. */
async function bundle(entry) {
  const build = await rollup({ input: here(entry), plugins: [auditline({ types: false }), nodeResolve()] });
  const { output } = await build.generate({ format: 'es' });
  return output[0].code;
}

const [pageScript, workerScript] = await Promise.all([bundle('page/main.js'), bundle('worker.js')]);

// The Worker and the backend each need the other's address, so the server listens before it can serve.
let backend = (_request, response) => response.writeHead(503).end();
const server = createServer((request, response) => backend(request, response));
// A browser keeps a store for each origin: set PORT for waiting events to outlast a restart of the demo.
server.listen(Number(process.env.PORT ?? 0), '127.0.0.1');
await once(server, 'listening');
const origin = `http://127.0.0.1:${server.address().port}`;

const trail = openTrail({ directory: process.env.AUDIT_DIR ?? here('../../out/demo'), key: SIGNING_KEY });
await trail.auditor.commit('server_started', { source_tier: 'backend' });

// Only the backend and the Worker know this token. On Cloudflare it would be a secret binding.
const workerToken = randomUUID();
const worker = new Miniflare({
  modules: [{ type: 'ESModule', path: 'worker.js', contents: workerScript }],
  compatibilityDate: '2026-04-01',
  bindings: { AUDIT_URL: `${origin}/audit/worker`, AUDIT_TOKEN: workerToken, PAGE_ORIGIN: origin },
  host: '127.0.0.1',
  cf: false,
});
const workerOrigin = (await worker.ready).origin;

backend = createBackend({ trail, origin, pageScript, workerOrigin, workerToken });

const interrupted = new Promise((resolve) => {
  // Miniflare's own listeners would exit at once, before the auditor has closed.
  for (const signal of ['SIGINT', 'SIGTERM']) process.removeAllListeners(signal).on(signal, resolve);
});
console.log(`Open ${origin}/ and stop with Ctrl-C.\nThe trail is ${trail.path}`);
await interrupted;

// The senders stop first, and the file last.
await worker.dispose();
server.close().closeAllConnections();
await trail.auditor.close();
