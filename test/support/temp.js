import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';

/** A new, empty directory that is removed when the calling test ends. Its path holds no symlink. */
export function tempDir() {
  const dir = realpathSync(mkdtempSync(join(tmpdir(), 'auditline-')));
  onTestFinished(() => rmSync(dir, { recursive: true, force: true, maxRetries: 3 }));
  return dir;
}
