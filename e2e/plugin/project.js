import { execFileSync, spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { tempDir } from '../../test/support/temp.js';

const PACKAGE = fileURLToPath(new URL('../..', import.meta.url));

export const { resolve } = createRequire(import.meta.url);

export const TAXONOMY = `version: 1
categories:
  billing: [invoice_paid]
events:
  invoice_paid:
    description: Réglée
    fields:
      cents: {type: int, required: true}
`;
export const CHANGED = `${TAXONOMY}  invoice_voided: {}\n`;
export const BROKEN = TAXONOMY.replace('[invoice_paid]', '[invoice_payd]');

const MAIN = `import { createAuditor } from 'auditline';
import taxonomy, { invoicePaid } from './shop.taxonomy.yaml';

const outputs = { main: { write: (line) => console.log(line) } };
createAuditor({ taxonomy, appName: 'shop', host: 'web-1', outputs }).emit(invoicePaid({ cents: 1200 }));
`;

/** An application in a temporary folder, with the built package installed, that imports its taxonomy. */
export function createProject(taxonomy = TAXONOMY) {
  const root = tempDir();
  const path = (name) => join(root, name);
  const write = (name, content) => writeFileSync(path(name), content);
  mkdirSync(path('node_modules'));
  symlinkSync(PACKAGE, path('node_modules/auditline'), 'junction');
  write('package.json', '{ "type": "module" }');
  write('main.js', MAIN);
  write('shop.taxonomy.yaml', taxonomy);
  return {
    root,
    path,
    write,
    types: () => readFileSync(path('shop.taxonomy.d.yaml.ts'), 'utf8'),
    /** The lines that tsc prints for `source` as check.ts. */
    typeErrors(source, options) {
      const compilerOptions = {
        strict: true,
        noEmit: true,
        skipLibCheck: true,
        module: 'nodenext',
        preserveSymlinks: true,
        ...options,
      };
      write('tsconfig.json', JSON.stringify({ compilerOptions, files: ['check.ts'] }));
      write('check.ts', source);
      const { stdout } = spawnSync(process.execPath, [resolve('typescript/bin/tsc')], {
        cwd: root,
        encoding: 'utf8',
      });
      return stdout.split('\n').filter(Boolean);
    },
    /** Runs a bundle, and gives the record that it prints. */
    run(code) {
      write('bundle.js', code);
      return JSON.parse(execFileSync(process.execPath, [path('bundle.js')], { encoding: 'utf8' }));
    },
  };
}
