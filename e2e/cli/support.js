import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { tempDir } from '../../test/support/temp.js';
import { PROJECT } from '../support/install.js';

export const TAXONOMY = `version: 1
categories:
  users: [user_created]
events:
  user_created:
    fields:
      actor_id: { required: true }
`;

/** A new folder that holds `files` (path to text), and `packages` from this project in its node_modules. */
export function project(files = {}, packages = []) {
  const dir = tempDir();
  function prepare(name) {
    mkdirSync(dirname(join(dir, name)), { recursive: true });
    return join(dir, name);
  }
  for (const [name, text] of Object.entries(files)) writeFileSync(prepare(name), text);
  for (const name of packages) {
    const target = name === 'auditline' ? PROJECT : join(PROJECT, 'node_modules', name);
    symlinkSync(target, prepare(`node_modules/${name}`), 'junction');
  }
  return dir;
}

/** The path of a script in one of this project's packages. */
export const tool = (path) => join(PROJECT, 'node_modules', path);
