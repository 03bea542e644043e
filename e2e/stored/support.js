import { chmodSync, cpSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { createAuditor, parseTaxonomy } from 'auditline/node';
import { onTestFinished } from 'vitest';
import { tempDir } from '../../test/support/temp.js';

/** When the fixtures' first records were made, by the clock that their writer was given. */
export const MADE_AT = Date.UTC(2026, 0, 15, 12);
export const KEY = 'the-key-that-signed-the-fixtures';

export const fixturePath = (name) => fileURLToPath(new URL(`fixtures/${name}`, import.meta.url));
export const readFixture = (name) => readFileSync(fixturePath(name), 'utf8');

/** Copies a fixture's folder for the calling test, with the private modes that git does not keep. */
export function copyFixture(name) {
  const dir = tempDir();
  cpSync(fixturePath(name), dir, { recursive: true });
  for (const entry of ['.', ...readdirSync(dir, { recursive: true })]) {
    const path = join(dir, entry);
    chmodSync(path, statSync(path).isDirectory() ? 0o700 : 0o600);
  }
  return dir;
}

/** An auditor of today's code with one output, `main`. `errors` holds all that its `onError` hears. */
export function openAuditor(main) {
  const errors = [];
  const auditor = createAuditor({
    taxonomy: parseTaxonomy(readFixture('module-v1/taxonomy.yaml')),
    appName: 'shop',
    outputs: { main },
    onError: (error) => errors.push(error.message),
  });
  onTestFinished(() => auditor.close());
  return { auditor, errors };
}
