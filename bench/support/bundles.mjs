// The two bundles whose size we track, built as an application would build them.
import { execFileSync } from 'node:child_process';
import { resolve } from 'node:path';
import { gzipSync } from 'node:zlib';
import { nodeResolve } from '@rollup/plugin-node-resolve';
import { rollup } from 'rollup';
import { minify } from 'terser';

const TAXONOMY = 'bench/support/five-events.yaml';
const entry = (runtime) => resolve(`dist/esm/adapters/${runtime}/index.js`);

const SOURCES = {
  page: `
    import { createAuditor, webhookOutput } from 'auditline/browser';
    import { taxonomy } from 'generated';
    const auditor = createAuditor({ taxonomy, appName: 'shop', outputs: { ingest: webhookOutput({ url: '/audit' }) } });
    auditor.emit('signed_in', { actor_id: 'u7' });`,
  worker: `
    import { webhookOutput, withAudit } from 'auditline/worker';
    import { taxonomy } from 'generated';
    export default withAudit(
      (env) => ({ taxonomy, appName: 'shop', outputs: { siem: webhookOutput({ url: env.AUDIT_URL }) } }),
      { fetch(request, env, ctx, auditor) { auditor.emit('signed_in', { actor_id: 'u7' }); return new Response(); } },
    );`,
};

export const BUNDLES = Object.keys(SOURCES);

async function generatedModule() {
  const { transform } = await import('esbuild');
  const command = ['dist/esm/cli/main.js', 'gen', '--input', TAXONOMY, '--output', '-'];
  return (await transform(execFileSync(process.execPath, command, { encoding: 'utf8' }), { loader: 'ts' }))
    .code;
}

/** Rollup's chunk for one of `BUNDLES`, not yet minified. */
export async function buildBundle(name) {
  const virtual = { main: SOURCES[name], generated: await generatedModule() };
  const entries = {
    auditline: resolve('dist/esm/core/index.js'),
    'auditline/browser': entry('browser'),
    'auditline/worker': entry('worker'),
  };
  const application = {
    name: 'application',
    resolveId: (id) => (id in virtual ? id : entries[id] && { id: entries[id], moduleSideEffects: false }),
    load: (id) => virtual[id],
  };
  const build = await rollup({
    input: 'main',
    plugins: [application, nodeResolve({ browser: true })],
    logLevel: 'silent',
  });
  return (await build.generate({ format: 'es' })).output[0];
}

export async function minified(code, options) {
  return (await minify(code, { module: true, compress: { passes: 2 }, ...options })).code;
}

export const gzipped = (code) => gzipSync(code, { level: 9 }).length;
