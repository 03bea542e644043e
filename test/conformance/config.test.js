import { expect, test } from 'vitest';
import { loadAuditor } from '../../src/adapters/node/index.ts';
import { tempDir } from '../support/temp.js';
import { readVectors } from '../support/vectors.js';

const { taxonomy, cases } = readVectors('config');
const local = cases.filter(({ yaml }) => !/type: (webhook|loki|syslog)/.test(yaml));

test.each(local.map((each) => [each.name, each]))('%s', async (_, { yaml, env, ok, mentions = [] }) => {
  const outcome = await loadAuditor({ taxonomy, config: yaml, env: { ...env, DIR: tempDir() } }).then(
    (auditor) => auditor.close(),
    (error) => error,
  );
  if (ok) {
    expect(outcome).toBeUndefined();
    return;
  }
  expect(outcome?.code).toMatch(/^(invalid_config|secret_failed)$/);
  for (const mention of mentions) expect(outcome.message).toContain(mention);
  expect(outcome).toMatchObject({
    file: 'outputs.yaml',
    line: expect.any(Number),
    column: expect.any(Number),
  });
});
