import { cpSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { tempDir } from '../../test/support/temp.js';
import { runScript } from '../support/child.js';

test('the certificates load with require', async () => {
  const { createCertificates } = createRequire(import.meta.url)('auditline/testing/certs');
  expect((await createCertificates({ after: onTestFinished })).server.cert).toContain('BEGIN CERTIFICATE');
});

test('without the optional X.509 package, the error says what to install', async () => {
  const dir = tempDir();
  cpSync(new URL('../../dist/esm/testing/certs', import.meta.url), dir, { recursive: true });
  writeFileSync(join(dir, 'package.json'), '{ "type": "module" }');
  const { stdout } = await runScript(
    `import { createCertificates } from '${pathToFileURL(join(dir, 'index.js'))}';
    await createCertificates().catch((error) => console.log(error.message));`,
    { env: { NODE_PATH: '' } },
  );
  expect(stdout).toContain('npm install --save-dev @peculiar/x509');
});
