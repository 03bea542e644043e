import { expect, test } from 'vitest';
import { buildBundle, gzipped, minified } from '../../bench/support/bundles.mjs';

// What we reach, and up to 1% for another zlib. docs/performance.md has the exact figures; lower these when they fall.
test.each([
  ['page', 16_380],
  ['worker', 14_890],
])("a %s's bundle stays within %i gzipped bytes, and holds no parser or hash", async (name, ceiling) => {
  const { code, modules } = await buildBundle(name);
  expect(gzipped(await minified(code))).toBeLessThanOrEqual(ceiling);
  const packages = Object.keys(modules).flatMap(
    (path) => path.match(/node_modules[\\/]([^\\/]+)/)?.[1] ?? [],
  );
  expect(packages.filter((each) => each !== 'idb-keyval')).toEqual([]);
});
