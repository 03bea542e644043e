import { inspect } from 'node:util';
import { expect, test, vi } from 'vitest';
import { checkReferences } from '../../../../src/core/config/secrets/references.ts';
import { envProvider } from '../../../../src/core/index.ts';
import { refusal, resolved } from './support.js';

const REFERENCE = 'ref+kms://shop/audit#salt';
const giving = (resolve) => ({ secretProviders: [{ scheme: 'kms', resolve }] });

test.each([
  'ref+kms://a/b',
  'ref+kms://a/b#',
  'ref+kms://a#b#c',
  'ref+kms://#k',
  'ref+kms:///a#k',
  'ref+kms://a/#k',
  'ref+kms://a//b#k',
  'ref+kms://a/../b#k',
  'ref+kms://a/./b#k',
  'ref+kms://a%2fb#k',
  'ref+kms://a\nb#k',
  'ref+kms:a#k',
  'ref+KMS://a#k',
  'ref+://a#k',
  'ref+env://lower',
  'ref+env://NAME#k',
  'ref+file://relative',
  'ref+file:///a/../b',
])('%j is malformed, and no provider is asked', async (text) => {
  const resolve = vi.fn();
  expect(await refusal({ text }, giving(resolve))).toMatchObject({
    code: 'secret_failed',
    reason: 'malformed_reference',
    path: 'outputs.main.probe.text',
  });
  expect(resolve).not.toHaveBeenCalled();
  expect(await checkReferences([{ path: [], text }])).toMatchObject([{ reason: 'malformed_reference' }]);
});

test('a check of form alone leaves a good reference unknown', async () => {
  const texts = [REFERENCE, 'ref+env://A_1', 'ref+file:///run/a', 'ref+file:///run/a#b.c'];
  expect(await checkReferences(texts.map((text) => ({ path: [], text })))).toEqual(
    texts.map(() => undefined),
  );
});

test.each([
  ['provider_not_registered', 'ref+other://a#b', () => 'x'],
  ['secret_not_found', REFERENCE, () => undefined],
  ['resolution_failed', REFERENCE, () => ''],
  ['resolution_failed', REFERENCE, () => 7],
  ['resolution_failed', REFERENCE, () => `${'é'.repeat(32_768)}x`],
  ['resolution_failed', REFERENCE, () => Promise.reject(null)],
  ['unresolved_reference', `Bearer ${REFERENCE}`, () => 'x'],
  ['unresolved_reference', REFERENCE, () => 'ref+kms://another#key'],
])('the reason is %s for %s (%#)', async (reason, text, resolve) => {
  expect(await refusal({ text }, giving(resolve))).toMatchObject({ code: 'secret_failed', reason });
});

test('a secret of 64 KiB is taken as it is, and not expanded again', async () => {
  const secret = '${UNSET}'.repeat(8192);
  expect(
    await resolved(
      { list: [REFERENCE] },
      giving(() => secret),
    ),
  ).toEqual({ list: [secret] });
});

test('a reference may be built from variables, and env reads those of the load', async () => {
  const options = { env: { NAME: 'TOKEN', TOKEN: 't0k' }, secretProviders: [envProvider()] };
  expect(await resolved({ token: 'ref+env://${NAME}' }, options)).toEqual({ token: 't0k' });
  expect(await refusal({ token: 'ref+env://OTHER' }, options)).toMatchObject({ reason: 'secret_not_found' });
});

test('each reference, or each path, is fetched once in a load and again in the next', async () => {
  const resolve = vi.fn(({ key }) => key);
  const resolvePath = vi.fn(async () => ({ a: '1', b: '2' }));
  const secretProviders = [
    { scheme: 'one', resolve },
    { scheme: 'all', resolvePath },
  ];
  const list = ['one://p#a', 'one://p#a', 'one://p#b', 'all://p#a', 'all://p#b'].map((rest) => `ref+${rest}`);
  for (const loads of [1, 2]) {
    expect(await resolved({ list }, { secretProviders })).toEqual({ list: ['a', 'a', 'b', '1', '2'] });
    expect([resolve.mock.calls.length, resolvePath.mock.calls.length]).toEqual([2 * loads, loads]);
  }
  const inherited = await refusal({ text: 'ref+all://p#constructor' }, { secretProviders });
  expect(inherited.reason).toBe('secret_not_found');
});

test('when hmac.enabled resolves to false, the salt is not fetched', async () => {
  const resolve = vi.fn(() => 'false');
  const hmac = { enabled: 'ref+kms://h#on', salt: { version: 'k1', value: REFERENCE } };
  await resolved({}, { hmac, ...giving(resolve) });
  expect(resolve.mock.calls.map(([{ key }]) => key)).toEqual(['on']);
});

test('a provider that ignores its signal cannot outlast the deadline, and the one in code wins', async () => {
  const resolve = vi.fn(() => new Promise(() => {}));
  const list = Array.from({ length: 20 }, (_, index) => `ref+kms://p#k${index}`);
  const error = await refusal(
    { list },
    { secrets: { timeout: '2m' }, secretTimeout: 30, ...giving(resolve) },
  );
  expect(error).toMatchObject({ code: 'secret_failed', reason: 'resolution_failed' });
  expect(error.problems.map(({ hint }) => hint)).toEqual(list.map(() => expect.stringContaining('of 30 ms')));
  expect(resolve.mock.calls[0][1].signal.aborted).toBe(true);
});

test("the caller's signal ends the lookups, and an aborted one starts none", async () => {
  const controller = new AbortController();
  const resolve = vi.fn(() => new Promise(() => controller.abort('shutting down')));
  for (const _ of [1, 2]) {
    const error = await refusal({ text: REFERENCE }, { signal: controller.signal, ...giving(resolve) });
    expect(error).toMatchObject({ reason: 'resolution_failed', cause: 'shutting down' });
    expect(error.message).toContain('aborted');
    expect(resolve).toHaveBeenCalledOnce();
  }
});

test('a provider that logs its arguments shows neither the path nor the variables', async () => {
  const resolve = vi.fn(() => 'x');
  await resolved({ text: REFERENCE }, { env: { TOKEN: 'hunter2' }, ...giving(resolve) });
  const given = resolve.mock.calls[0];
  expect(given[0]).toEqual({ scheme: 'kms', path: 'shop/audit', key: 'salt' });
  expect(`${given[0]}`).toBe('ref+kms://[REDACTED]#salt');
  expect(inspect(given) + JSON.stringify(given)).not.toMatch(/shop|hunter2/);
});

test.each([
  ['secretProviders', { secretProviders: [envProvider(), envProvider()] }],
  ['secretProviders', { secretProviders: [envProvider] }],
  ['secretProviders', { secretProviders: [{ scheme: 'KMS', resolve() {} }] }],
  ['secretProviders', { secretProviders: { env: envProvider() } }],
  ['secretTimeout', { secretTimeout: 'soon' }],
])('a bad %s is refused even if no reference needs it (%#)', async (path, options) => {
  expect(await refusal({}, options)).toMatchObject({ code: 'invalid_config', path });
});
