import { onTestFinished, vi } from 'vitest';
import { createAuditor, defineTaxonomy } from '../../../src/core/index.ts';

const taxonomy = defineTaxonomy({
  version: 1,
  categories: { shop: ['sale'] },
  events: { sale: { fields: { n: { type: 'int' }, note: {} } } },
});

/** The options that let an output reach a receiver on loopback. */
export const LOOPBACK = { allowInsecureHttp: true, allowPrivateRanges: true };

export const range = (count) => Array.from({ length: count }, (_, n) => n);
export const numbersOf = (lines) => lines.map((line) => JSON.parse(line).n);

/** Gives each answer once, and 200 from then on. */
export const inTurn =
  (...answers) =>
  () =>
    answers.shift();

/** An auditor on one output, whose events are numbered from 0, with all that it reports. */
export function auditTo(output, options) {
  const heard = { errors: [], lost: [], logs: [] };
  const log = (message) => heard.logs.push(message);
  const auditor = createAuditor({
    taxonomy,
    appName: 'shop',
    host: 'till',
    outputs: { siem: output },
    logger: { warn: log, error: log },
    shutdownTimeout: 60_000,
    commitTimeout: 60_000,
    onError(error, { lines }) {
      heard.errors.push(error);
      heard.lost.push(...numbersOf(lines));
    },
    ...options,
  });
  onTestFinished(() => {
    vi.useRealTimers();
    return output.close(0);
  });
  let next = 0;
  return {
    ...heard,
    flush: auditor.flush,
    close: auditor.close,
    books: () => auditor.health().outputs.siem,
    commit: () => auditor.commit('sale', { n: next++ }),
    emit(count = 1, fields = {}) {
      for (let left = count; left > 0; left--) auditor.emit('sale', { n: next++, ...fields });
    },
  };
}

/** Emits one event and flushes. Resolves to the error with which it was given up. */
export async function failureOf(output) {
  const audit = auditTo(output);
  audit.emit();
  await audit.flush().catch(() => {});
  return audit.errors[0];
}
