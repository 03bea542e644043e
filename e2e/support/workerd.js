// Runs a Worker in workerd. It imports nothing from vitest, so that benchmarks can use it too.
import { Miniflare } from 'miniflare';
import { bundle } from './bundle.js';

/** The export conditions with which Wrangler bundles. */
export const WRANGLER_CONDITIONS = ['workerd', 'worker', 'browser'];

/**
 * Bundles `source`, a Worker module in which `auditline` is the built package, and starts it without
 * `nodejs_compat`. `bundling` goes to `bundle`; other options (`bindings`, `queueProducers`,
 * `queueConsumers`, `durableObjects`, …) go to Miniflare. The caller calls `dispose`.
 *
 * The result has `url`, `fetch(path, init)`, `miniflare`, and `printed()`: all that workerd and the Worker
 * have logged so far.
 */
export async function startWorker(source, { bundling, ...options } = {}) {
  const script = await bundle(source, {
    conditions: WRANGLER_CONDITIONS,
    external: ['cloudflare:workers'],
    ...bundling,
  });
  let printed = '';
  const miniflare = new Miniflare({
    // Otherwise Miniflare downloads a sample `request.cf`.
    cf: false,
    modules: [{ type: 'ESModule', path: 'worker.js', contents: script }],
    compatibilityDate: '2026-04-01',
    host: '127.0.0.1',
    handleRuntimeStdio(...streams) {
      for (const stream of streams) {
        stream.setEncoding('utf8').on('data', (text) => {
          printed += text;
        });
      }
    },
    ...options,
  });
  const url = await miniflare.ready.catch(async (error) => {
    await miniflare.dispose().catch(() => {});
    throw error;
  });
  return {
    miniflare,
    url,
    fetch: (path = '/', init) => miniflare.dispatchFetch(new URL(path, url), init),
    printed: () => printed,
    dispose: () => miniflare.dispose(),
  };
}
