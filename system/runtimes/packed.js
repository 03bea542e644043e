import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll } from 'vitest';
import { install, pack } from '../../e2e/support/install.js';

/** Installs the packed package in a new project, once for the calling file. `path` is that project. */
export function usePackedApp() {
  const app = { path: undefined };
  let dir;
  beforeAll(() => {
    dir = realpathSync(mkdtempSync(join(tmpdir(), 'auditline-')));
    app.path = install(dir, pack(dir));
  });
  afterAll(() => rmSync(dir, { recursive: true, force: true }));
  return app;
}
