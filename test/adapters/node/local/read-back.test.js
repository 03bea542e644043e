import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { lineOf, logPath, MIB, openLog, setClock } from './support.js';

/** Opens a log whose backups are given oldest first. A Buffer is a gzip backup. */
function openWith(backups, live) {
  setClock('2027-02-03T00:00:00Z');
  const { dir, path } = logPath();
  for (const [index, content] of backups.entries()) {
    const suffix = typeof content === 'string' ? '' : '.gz';
    writeFileSync(join(dir, `trail-2027-02-02T00-00-00.00${index}.log${suffix}`), content);
  }
  writeFileSync(path, live, { mode: 0o600 });
  return openLog(path);
}

test('gives lines newest first, through plain and gzip backups', () => {
  const { output } = openWith(['1\n2\n', gzipSync('3\n4\n'), ''], '5\n6 lacks its LF');
  expect([...output.readBack()]).toEqual(['6 lacks its LF\n', '5\n', '4\n', '3\n', '2\n', '1\n']);
});

test('a new log has nothing to read back', () => {
  expect([...openLog(logPath().path).output.readBack()]).toEqual([]);
});

test('lines and characters that straddle its blocks come back whole', () => {
  const lines = [70_001, 3, 21_845, 21_844, 100_000].map((count) => `${'監'.repeat(count)}\n`);
  const { output } = openWith([], lines.join(''));
  expect([...output.readBack()]).toEqual(lines.reverse());
});

test.each([
  ['short', 100, 50_000],
  ['very long', 2 * MIB, 12],
])(
  'of a large gzip backup of %s lines it gives the end, and nothing from beyond the gap',
  (_, bytes, count) => {
    const lines = Array.from({ length: count }, (_, index) => lineOf(index, bytes));
    const found = [...openWith(['older\n', gzipSync(lines.join(''))], '').output.readBack()];
    expect(found.length).toBeGreaterThanOrEqual(Math.max(4, MIB / bytes - 1));
    expect(found.length).toBeLessThan(count);
    expect(found.reverse().join('') === lines.slice(-found.length).join('')).toBe(true);
  },
);

test('reads a backup only when asked, and stops with a warning at a damaged one', () => {
  const { output, logs } = openWith(['1\n', gzipSync('2\n').subarray(0, 14)], '3\n');
  const lines = output.readBack()[Symbol.iterator]();
  expect([lines.next().value, logs]).toEqual(['3\n', []]);
  expect(lines.next().done).toBe(true);
  expect(logs).toEqual([expect.stringMatching(/Could not read .*001\.log\.gz/)]);
});
