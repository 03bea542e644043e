import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { startReceiver } from '../../test/support/receiver.js';
import { runCli } from '../support/cli.js';
import { project, TAXONOMY } from './support.js';

const config = (...outputs) =>
  `version: 1\napp_name: shop\nhost: web-1\noutputs:\n${outputs.map((line) => `  ${line}\n`).join('')}`;
const BOTH = ['validate', '--taxonomy', 'taxonomy.yaml', '--outputs', 'outputs.yaml'];
const STDOUT = 'a: { type: stdout }';
const BAD_KEY = 'b: { type: stdout, enabld: true }';
const BAD_ROUTE = 'c: { type: stdout, route: { include_categories: [usres] } }';

function validate(outputs, args = [], taxonomy = TAXONOMY) {
  return runCli([...BOTH, ...args], { cwd: project({ 'taxonomy.yaml': taxonomy, 'outputs.yaml': outputs }) });
}

test('shows every problem with its line and a caret, and no secret', async () => {
  const signed =
    'd: { type: stdout, hmac: { enabled: true, algorithm: HMAC-SHA-256, salt: { value: hunter2, version: k1 } } }';
  expect(await validate(config(BAD_ROUTE, BAD_KEY, signed))).toMatchObject({
    code: 2,
    stdout: '',
    stderr: `outputs.yaml:5:52: outputs.c.route.include_categories[0] must be a name from the taxonomy, not "usres". Did you mean "users"?
    5 |   c: { type: stdout, route: { include_categories: [usres] } }
      |                                                    ^

outputs.yaml:6:22: outputs.b.enabld is not a known key. Did you mean "enabled"?
    6 |   b: { type: stdout, enabld: *** }
      |                      ^

outputs.yaml:7:85: outputs.d.hmac.salt.value must be at least 16 bytes long.
    7 |   d: { type: stdout, hmac: { enabled: true, algorithm: HMAC-SHA-256, salt: { value: ***, version: *** } } }
      |                                                                                     ^

3 problems.
`,
  });
});

test.for([
  ['valid files', config(STDOUT), 0, []],
  ['bad YAML', 'a: [', 1, ['parse']],
  ['an unset variable', config('a: { type: file, file: { path: "${AUDIT_UNSET}" } }'), 2, ['schema']],
  ['a malformed reference', config('a: { type: file, file: { path: "ref+vault://kv" } }'), 2, ['schema']],
  ['an unknown category', config(BAD_ROUTE), 3, ['semantic']],
  ['an unknown type', config('a: { type: kafka }'), 3, ['semantic']],
  [
    'a shared file',
    config(...['a', 'b'].map((name) => `${name}: { type: file, file: { path: x } }`)),
    3,
    ['semantic'],
  ],
  ['faults of two kinds', config(BAD_ROUTE, BAD_KEY), 2, ['semantic', 'schema']],
])('gives JSON and the lowest exit code for %s', async ([, outputs, exit, codes]) => {
  const { code, stdout, stderr } = await validate(outputs, ['--format', 'json']);
  const place = { file: 'outputs.yaml', line: expect.any(Number), column: expect.any(Number) };
  expect([code, stderr]).toEqual([exit, '']);
  expect(JSON.parse(stdout)).toMatchObject({
    valid: !exit,
    errors: codes.map((each) => ({ code: each, message: expect.stringMatching(/\w.*[.?]$/), ...place })),
  });
});

test('still checks the outputs when the taxonomy is bad', async () => {
  const { code, stderr } = await validate(config(BAD_KEY), [], TAXONOMY.replace('required', 'requird'));
  expect([code, stderr.match(/^\S+:\d+:\d+/gm)]).toEqual([1, ['taxonomy.yaml:7:19', 'outputs.yaml:5:22']]);
});

test('--quiet gives the exit code only', async () => {
  expect(await validate(config(BAD_ROUTE), ['--quiet'])).toMatchObject({ code: 3, stdout: '', stderr: '' });
});

test('judges types and keys by --runtime and --custom-type', async () => {
  const outputs = config(
    'a: { type: file, file: { path: audit.log } }',
    'b: { type: webhook, webhook: { url: /audit, partition: u7 } }',
    'c: { type: queue, queue: { binding: AUDIT } }',
    'd: { type: kafka, kafka: { topic: audit } }',
  );
  async function refused(runtime) {
    const { stdout } = await validate(outputs, [
      '--format=json',
      '--runtime',
      runtime,
      '--custom-type',
      'kafka',
    ]);
    return JSON.parse(stdout).errors.map(({ path }) => path.split('.')[1]);
  }
  expect(await Promise.all(['node', 'browser', 'worker'].map(refused))).toEqual([
    ['b', 'c'],
    ['a', 'c'],
    ['a', 'b'],
  ]);
});

test('reads either file from stdin, also as UTF-16 with CRLF, but not both', async () => {
  const cwd = project({ 'taxonomy.yaml': TAXONOMY });
  const input = Buffer.from(`\ufeff${config(BAD_KEY).replaceAll('\n', '\r\n')}`, 'utf16le');
  const outputs = await runCli([...BOTH.slice(0, -1), '-'], { cwd, input });
  expect(outputs.stderr).toMatch(/^<stdin>:5:22: .*\n +5 \| {3}b: .* }\n +\| {22}\^\n/);
  const alone = await runCli(['validate', '--taxonomy', '-'], { input: TAXONOMY });
  expect(alone).toMatchObject({ code: 0, stdout: '<stdin> is valid.\n' });
  expect((await runCli(['validate', '--taxonomy', '-', '--outputs', '-'], { input })).code).toBe(2);
});

test('does not take an unreadable or unnamed file for a valid one', async () => {
  const cwd = project({ 'taxonomy.yaml': TAXONOMY });
  const check = (path) => runCli([...BOTH.slice(0, -1), path, '--format=json'], { cwd });
  const [missing, folder, unnamed] = await Promise.all(['none.yaml', '.', ''].map(check));
  expect([missing.code, folder.code, unnamed.code]).toEqual([1, 1, 2]);
  expect(JSON.parse(missing.stdout).errors).toMatchObject([{ code: 'parse', file: 'none.yaml', line: null }]);
});

test('creates no file, opens no connection and fetches no secret', async () => {
  const server = await startReceiver();
  const local = 'allow_insecure_http: true, allow_private_ranges: true';
  const outputs = `${config(
    'a: { type: file, file: { path: audit.log } }',
    'b: { type: file, file: { path: missing/audit.log } }',
    `c: { type: webhook, webhook: { url: "${server.url}", ${local}, headers: { X-Key: "ref+vault://kv/data/a#b" } } }`,
    `d: { type: syslog, syslog: { network: tcp+tls, address: "127.0.0.1:${server.port}", tls_ca: none.pem } }`,
  )}secrets: { vault: { address: "${server.origin}", token: t, ${local} } }\n`;
  const cwd = project({ 'taxonomy.yaml': TAXONOMY, 'outputs.yaml': outputs });
  expect(await runCli(BOTH, { cwd })).toMatchObject({ code: 0, stderr: '' });
  expect([server.connections, readdirSync(cwd)]).toEqual([0, ['outputs.yaml', 'taxonomy.yaml']]);
});

test('warns of a misspelt field in a label, which would never be stripped', async () => {
  const taxonomy = `version: 1
categories: { users: [joined] }
sensitivity: { labels: { pii: { fields: [emial, phone, source_ip] } } }
events: { joined: { fields: { email: {}, phone: {} } } }
`;
  expect(await validate(config(STDOUT), [], taxonomy)).toMatchObject({
    code: 0,
    stderr: 'warning: the label "pii" lists "emial", which no event declares. Did you mean "email"?\n',
  });
});
