// The one signed, chained file, and what the `auditline` command says of it.
import { execFile } from 'node:child_process';
import { mkdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { createAuditor, fileOutput, hmacSigner, parseTaxonomy } from 'auditline/node';

const FILE = 'audit.log';
const RECORDS_SHOWN = 50;

const manifest = new URL(import.meta.resolve('auditline/package.json'));
const COMMAND = fileURLToPath(new URL(JSON.parse(readFileSync(manifest, 'utf8')).bin.auditline, manifest));

/** Opens the trail in `directory` and carries its chain on. Throws if another process is writing to it. */
export function openTrail({ directory, key }) {
  mkdirSync(directory, { recursive: true });
  const path = join(directory, FILE);
  const auditor = createAuditor({
    taxonomy: parseTaxonomy(readFileSync(new URL('taxonomy.yaml', import.meta.url))),
    appName: 'admin',
    host: 'demo',
    outputs: {
      trail: {
        output: fileOutput({ path }),
        signer: hmacSigner({ algorithm: 'HMAC-SHA-256', salt: { version: 'k1', value: key }, chain: true }),
      },
    },
  });

  /** Resolves to what the command prints. Exit code 1 is an answer too: "not intact". */
  const run = (command, ...args) =>
    new Promise((resolve, reject) => {
      const options = { cwd: directory, env: { ...process.env, AUDIT_KEY: key }, maxBuffer: Infinity };
      execFile(process.execPath, [COMMAND, command, FILE, ...args], options, (error, stdout) =>
        error && error.code !== 1 ? reject(error) : resolve(stdout),
      );
    });

  /**
   * `--strict` fails a cut-off start, which suits a trail that retention has not pruned. Only a checkpoint
   * shows a cut-off end: this one is from memory, but keep yours on another machine.
   */
  const proof = async () => [
    '--key',
    'k1=AUDIT_KEY',
    '--strict',
    '--checkpoint',
    await auditor.checkpoint('trail'),
  ];

  async function read() {
    // In this order, so that the verdict covers every record that is shown.
    const lines = (await run('show', '--format', 'json')).split('\n').filter(Boolean);
    const verification = JSON.parse(await run('verify', '--format', 'json', ...(await proof())));
    return { records: lines.slice(-RECORDS_SHOWN).map((line) => JSON.parse(line)), verification };
  }

  let last;

  return {
    auditor,
    path,
    /** The latest records and the verdict. The commands run again only once the file has changed. */
    summary() {
      const { size, ctimeMs } = statSync(path, { throwIfNoEntry: false }) ?? {};
      const version = `${size} ${ctimeMs}`;
      if (last?.version !== version) last = { version, summary: read() };
      return last.summary.catch((error) => {
        last = undefined;
        throw error;
      });
    },
    /** The self-contained page for an auditor. */
    report: async () => run('show', '--format', 'html', ...(await proof())),
  };
}
