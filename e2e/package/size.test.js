import { expect, test } from 'vitest';
import { buildBundle, gzipped, minified } from '../../bench/support/bundles.mjs';

// What we reach, rounded up. docs/performance.md has the exact figures; lower these when they fall.
test.each([
  ['page', 16_300],
  ['worker', 14_800],
])("a %s's bundle stays within %i gzipped bytes, and holds no parser or hash", async (name, ceiling) => {
  const { code, modules } = await buildBundle(name);
  expect(gzipped(await minified(code))).toBeLessThanOrEqual(ceiling);
  const packages = Object.keys(modules).flatMap(
    (path) => path.match(/node_modules[\\/]([^\\/]+)/)?.[1] ?? [],
  );
  expect(packages.filter((each) => each !== 'idb-keyval')).toEqual([]);
});
