// Shows that `verify` and `show` need no more memory for a long trail than for a short one.
// Run `npm run build` first. It needs a POSIX shell, and up to 2 GB in the temporary directory.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { createAuditor, defineTaxonomy, fileOutput, hmacSigner } from 'auditline/node';

const SIZES = [500_000, 5_000_000];
const LIMIT = 1.25;
const KEY = 'a key for this benchmark only';
const CLI = fileURLToPath(new URL('../dist/esm/cli/main.js', import.meta.url));
const REPORT_PEAK = `data:text/javascript,process.on('exit', () => console.error(process.resourceUsage().maxRSS))`;
// Each command's output goes through a pipe to a filter that gives the number of records it handled.
const COMMANDS = {
  verify: `--key k1=AUDIT_KEY --strict | sed -n 's/^Intact: \\([0-9,]*\\) .*/\\1/p' | tr -d ,`,
  show: '--format json | wc -l',
};

async function append(path, count) {
  const auditor = createAuditor({
    taxonomy: defineTaxonomy({
      version: 1,
      categories: { billing: ['invoice_paid'] },
      events: { invoice_paid: {} },
    }),
    appName: 'shop',
    outputs: {
      trail: {
        output: fileOutput({ path, maxBackups: 100 }),
        signer: hmacSigner({ algorithm: 'HMAC-SHA-256', salt: { version: 'k1', value: KEY }, chain: true }),
      },
    },
    shutdownTimeout: '60s',
  });
  for (let index = 1; index <= count; index++) {
    auditor.emit('invoice_paid', { actor_id: `u${index % 977}`, outcome: 'success' });
    if (index % 2000 === 0) await auditor.flush();
  }
  await auditor.close();
}

function measure(verb, path, records) {
  const start = performance.now();
  const script = `"$0" --import "$1" "$2" ${verb} "$3" ${COMMANDS[verb]}`;
  const { stdout, stderr } = spawnSync('sh', ['-c', script, process.execPath, REPORT_PEAK, CLI, path], {
    env: { ...process.env, AUDIT_KEY: KEY },
    encoding: 'utf8',
  });
  if (Number(stdout) !== records)
    throw new Error(`${verb} did not handle all ${records} records.\n${stderr}`);
  const perSecond = Math.round(records / ((performance.now() - start) / 1000));
  return { verb, records, 'peak MiB': Math.round(Number(stderr) / 1024), 'records/s': perSecond };
}

const dir = mkdtempSync(join(tmpdir(), 'auditline-bench-'));
try {
  const path = join(dir, 'audit.log');
  const results = [];
  for (const [index, records] of SIZES.entries()) {
    await append(path, records - (SIZES[index - 1] ?? 0));
    for (const verb of Object.keys(COMMANDS)) results.push(measure(verb, path, records));
  }
  console.table(results);
  for (const verb of Object.keys(COMMANDS)) {
    const [short, long] = results
      .filter((result) => result.verb === verb)
      .map((result) => result['peak MiB']);
    console.log(
      `${verb}: ${(long / short).toFixed(2)} times the memory for 10 times the records (limit ${LIMIT})`,
    );
    if (!(long / short <= LIMIT)) process.exitCode = 1;
  }
} finally {
  rmSync(dir, { recursive: true, force: true });
}
