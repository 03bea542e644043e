import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { logPath } from '../../test/adapters/node/local/support.js';
import { runScript, startScript } from '../support/child.js';
import { numbersIn, program, toFile } from './support.js';

const HOLD = "await auditor.commit('step', { n: 0 }); report('holding'); await told();";
const logged = (path) => numbersIn(readFileSync(path, 'utf8'));

async function holder(path) {
  const script = startScript(program(toFile(path), HOLD));
  await expect.poll(() => script.stderr).toContain('holding');
  return script;
}

async function kill(script) {
  script.process.kill('SIGKILL');
  await script.ended;
}

test.each([
  ['process', {}],
  ['container', { pidSpace: 'other' }],
  ['host', { boot: 'other' }],
])('a writer in another %s keeps its path while it lives, and loses it once killed', async (_, disguise) => {
  const { dir, path } = logPath();
  const first = await holder(path);
  const lock = `${path}.lock`;
  writeFileSync(lock, JSON.stringify({ ...JSON.parse(readFileSync(lock, 'utf8')), ...disguise }));
  const second = await runScript(program(toFile(path), 'emit(1);'));
  expect(second.stderr).toContain(`already being written by process ${first.process.pid}`);
  await kill(first);
  expect(await runScript(program(toFile(path), 'emit(2);'))).toMatchObject({ code: 0 });
  expect([logged(path), readdirSync(dir)]).toEqual([[0, 2], ['trail.log']]);
});

test("of several that race for a dead writer's path, exactly one gets it", async () => {
  const { path } = logPath();
  await kill(await holder(path));
  const racers = Array.from({ length: 5 }, () =>
    startScript(program(toFile(path), HOLD, "report('ready'); await told();")),
  );
  const saying = (pattern) => racers.filter((racer) => pattern.test(racer.stderr)).length;
  await expect.poll(() => saying(/ready/)).toBe(5);
  for (const racer of racers) racer.process.stdin.write('\n');
  await expect.poll(() => saying(/^"holding"|already being written by (process \d|another)/m)).toBe(5);
  expect([saying(/^"holding"/m), logged(path)]).toEqual([1, [0, 0]]);
});

test('a worker thread keeps its path from the main thread until it is terminated', async () => {
  const { path } = logPath();
  const inThread = program(
    toFile(path),
    "await auditor.commit('step', { n: 0 }); parentPort.on('message', () => {}).postMessage('holding');",
    "import { parentPort } from 'node:worker_threads';",
  );
  const before = `
    import { Worker } from 'node:worker_threads';
    const thread = new Worker(${JSON.stringify(inThread)}, { eval: true });
    await once(thread, 'message');
    try { ${toFile(path)}.open({}); } catch (error) { report(error.reason); }
    await thread.terminate();`;
  expect(await runScript(program(toFile(path), 'emit(1);', before))).toMatchObject({ stderr: '"locked"\n' });
  expect(logged(path)).toEqual([0, 1]);
});
