// Installs and builds what is missing or stale, so that each npm script works on a fresh clone.
import { execSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';

const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
// Standard output belongs to the command that follows.
const run = (command) => execSync(command, { stdio: ['ignore', 2, 2] });

if (changedAt('node_modules/.package-lock.json') < changedAt('package-lock.json')) {
  run('npm ci --include=dev --ignore-scripts --no-audit --no-fund');
}

const sources = readdirSync('src', { recursive: true }).map((file) => join('src', file));
const newestSource = Math.max(...[...sources, 'rollup.config.mjs', 'package.json'].map(changedAt));
// The build writes this file last.
if (changedAt('dist/THIRD_PARTY_LICENSES') < newestSource) run('npm run --silent build');
