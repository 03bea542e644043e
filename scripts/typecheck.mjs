// Checks each part of src/ against its own tsconfig, which has only that runtime's types.
import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, join } from 'node:path';

const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
const projects = readdirSync('src', { recursive: true }).filter((file) => basename(file) === 'tsconfig.json');

for (const project of projects) {
  const path = join('src', project);
  const { status } = spawnSync(process.execPath, [tsc, '--project', path], { stdio: 'inherit' });
  console.log(`${status === 0 ? 'ok' : 'FAILED'}  ${path}`);
  if (status !== 0) process.exitCode = 1;
}
