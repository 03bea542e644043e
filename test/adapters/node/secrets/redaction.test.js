// Puts a reference in each place of a full config in turn, and looks for its secret in all that is printed.
import { join } from 'node:path';
import { inspect } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { createAuditor, loadConfig } from '../../../../src/adapters/node/index.ts';
import { createCertificates } from '../../../../src/testing/certs/index.ts';
import { refusal } from '../../../core/config/secrets/support.js';
import { shopTaxonomy } from '../../../support/auditor.js';
import { startReceiver } from '../../../support/receiver.js';
import { tempDir } from '../../../support/temp.js';

const MARK = 'hunter2';
const REFERENCE = 'ref+kms://hidden-path#hidden-key';

/** Each free text holds the mark, so that it would be noticed as a secret. */
function fullConfig({ dir, port, tls }) {
  const delivery = { buffer_size: 100, batch_size: 1, max_batch_bytes: 2048, max_event_bytes: 2048 };
  const timing = { flush_interval: '1s', max_retries: 1 };
  const http = (name) => ({
    url: `http://127.0.0.1:${port}/${name}/${MARK}?${MARK}`,
    allow_insecure_http: true,
    allow_private_ranges: true,
    headers: { 'X-Plain': MARK },
    timeout: '1s',
    gzip: true,
    ...delivery,
    ...timing,
  });
  const sizes = { max_size_mb: 1, max_backups: 1, max_age_days: 1, buffer_size: 1 };
  return {
    app_name: MARK,
    host: MARK,
    timezone: MARK,
    standard_fields: { actor_id: MARK, source_port: 1 },
    auditor: { enabled: true, queue_size: 100, shutdown_timeout: '1s', validation_mode: 'warn' },
    outputs: {
      file: {
        type: 'file',
        enabled: true,
        event_id: true,
        file: { path: join(dir, `${MARK}.log`), compress: true, permissions: '0600', ...sizes },
        formatter: { type: 'cef', vendor: MARK, product: MARK, version: MARK, omit_empty: true },
        route: { include_categories: ['billing'], include_event_types: ['pinged'], min_severity: 1 },
        hmac: { enabled: true, algorithm: 'HMAC-SHA-256', salt: { version: MARK, value: MARK.repeat(3) } },
      },
      webhook: { type: 'webhook', webhook: http('webhook'), formatter: { timestamp: 'unix_ms' } },
      basic: { type: 'loki', loki: { ...http('basic'), basic_auth: { username: MARK, password: MARK } } },
      loki: {
        type: 'loki',
        loki: {
          ...http('loki'),
          bearer_token: MARK,
          tenant_id: MARK,
          labels: { static: { job: MARK }, dynamic: { pid: false } },
        },
      },
      syslog: {
        type: 'syslog',
        syslog: {
          address: `127.0.0.1:${port}`,
          network: 'tcp+tls',
          app_name: MARK,
          hostname: MARK,
          facility: 'auth',
          tls_ca: tls.caPath,
          tls_cert: tls.certPath,
          tls_key: tls.keyPath,
          tls_policy: { allow_tls12: true },
          ...delivery,
          ...timing,
        },
      },
    },
  };
}

function placesOf(value, path = []) {
  if (typeof value !== 'object') return path.length === 3 && path[2] === 'type' ? [] : [path];
  return Object.entries(value).flatMap(([key, member]) => placesOf(member, [...path, key]));
}

/** Puts `text` at `path`, and gives what was there. */
function swap(config, path, text) {
  const parent = path.slice(0, -1).reduce((value, key) => value[key], config);
  const old = parent[path.at(-1)];
  parent[path.at(-1)] = text;
  return String(old);
}

async function surroundings() {
  const { client: tls } = await createCertificates({ after: onTestFinished });
  const { port } = await startReceiver({ respond: ({ url }) => ({ status: 401, body: url }) });
  return { dir: tempDir(), port, tls };
}

/** All that a load, and then an auditor whose network outputs fail, lets anyone print. */
async function everythingShown(config, resolve, { run = false } = {}) {
  const shown = [];
  const keep = (thing) => void shown.push(thing);
  try {
    const loaded = await loadConfig({
      taxonomy: shopTaxonomy,
      config: JSON.stringify({ version: 1, ...config }, null, 1),
      secretProviders: [{ scheme: 'kms', resolve }],
      logger: { info: keep, warn: keep, error: keep },
      onError: keep,
    });
    shown.push(loaded, loaded.options, loaded.options.outputs, loaded.outputs);
    shown.push(...loaded.outputs.flatMap(({ output, signer, formatter }) => [output, signer, formatter]));
    const auditor = createAuditor(loaded.options);
    if (run) auditor.emit('pinged', {});
    if (run) await auditor.flush().catch(keep);
    shown.push(auditor, auditor.health());
    await auditor.close();
  } catch (error) {
    keep(error);
  }
  return shown
    .map((thing) => `${inspect(thing, { depth: null })} ${JSON.stringify(thing)} ${thing}`)
    .join('\n');
}

const leak = new RegExp(`${MARK}|hidden-path|hidden-key`);

test.each([
  ['is not what the key takes', (dir) => join(dir, MARK, `no "such" ${'file'.repeat(70)}\n`)],
  ['names a directory that is not there', (dir) => join(dir, MARK, 'audit.log')],
  ['cannot be had', () => Promise.reject(new Error(`No ${MARK} at hidden-path`, { cause: MARK }))],
])('wherever a reference stands, a secret that %s is not shown', async (_, secretIn) => {
  const around = await surroundings();
  const places = placesOf(fullConfig(around));
  expect(places.length).toBeGreaterThan(80);
  for (const path of places) {
    const config = fullConfig(around);
    // One output at a time keeps this quick.
    const name = path[0] === 'outputs' ? path[1] : 'webhook';
    config.outputs = { [name]: config.outputs[name] };
    swap(config, path, REFERENCE);
    expect(await everythingShown(config, () => secretIn(around.dir)), path.join('.')).not.toMatch(leak);
  }
});

test('with every value a secret, none is shown while the outputs run and fail', async () => {
  const config = fullConfig(await surroundings());
  const secrets = placesOf(config).map((path, index) => swap(config, path, `ref+kms://hidden-path#${index}`));
  const shown = await everythingShown(config, ({ key }) => secrets[key], { run: true });
  expect(shown).toContain('answered 401');
  expect(shown).toContain('syslog server');
  expect(shown).not.toMatch(leak);
});

test('a secret that is nearly a name of the taxonomy is not given away by a hint', async () => {
  const config = fullConfig(await surroundings());
  config.outputs.file.route.include_categories = [REFERENCE];
  const shown = await everythingShown(config, () => 'billingg');
  expect(shown).toContain('must be a name from the taxonomy');
  expect(shown).not.toContain('billing');
});

test.each([
  ['its message', (token) => new Error(`Bad token ${token}`)],
  ['part of its message', (token) => new Error(`Bad token ${token.slice(0, 12)}…`)],
  ['a property', (token) => Object.assign(new Error('Refused'), { request: { token } })],
  ['its cause', (token) => new Error('Refused', { cause: new Error(token) })],
])("a factory's error that holds the secret in %s does not pass it on", async (_, errorFor) => {
  const error = await refusal(
    { token: REFERENCE },
    {
      secretProviders: [{ scheme: 'kms', resolve: () => MARK.repeat(3) }],
      factories: { probe: ({ settings }) => Promise.reject(errorFor(settings.token)) },
    },
  );
  expect(error.path).toBe('outputs.main.probe');
  expect(inspect(error, { depth: null })).not.toMatch(leak);
});
