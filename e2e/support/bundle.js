import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const PROJECT = fileURLToPath(new URL('../..', import.meta.url));

/**
 * Bundles `source`, an ES module in which `auditline` is the built package, and resolves to the code.
 * The target is a browser, so a `node:` import rejects. `resolveDir` is where relative imports start
 * (default: the project); other options, such as `minify` and `format`, go to esbuild.
 */
export async function bundle(source, { resolveDir = PROJECT, ...options } = {}) {
  const { outputFiles } = await build({
    stdin: { contents: source, resolveDir },
    bundle: true,
    write: false,
    format: 'esm',
    platform: 'browser',
    target: 'es2022',
    logLevel: 'silent',
    ...options,
  });
  return outputFiles[0].text;
}
