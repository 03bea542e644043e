/**
 * A script that has `auditor`, `emit(n, text)`, the `errors` and `lost` lines that it heard of,
 * `report(value)` to print JSON on stderr, and `told()` to wait for a line on stdin.
 */
export const program = (output, body, before = '') => `
  import fs from 'node:fs';
  import { once } from 'node:events';
  import { createAuditor, defineTaxonomy, fileOutput, stdoutOutput } from 'auditline/node';
  const report = (value) => fs.writeSync(2, JSON.stringify(value) + '\\n');
  const told = () => once(process.stdin, 'data');
  ${before}
  const errors = [], lost = [];
  const auditor = createAuditor({
    taxonomy: defineTaxonomy({
      version: 1,
      categories: { test: ['step'] },
      events: { step: { fields: { n: { type: 'int' }, text: {} } } },
    }),
    appName: 'test',
    logger: {},
    shutdownTimeout: '60s',
    outputs: { trail: ${output} },
    onError(error, { lines }) {
      errors.push(error.code);
      lost.push(...lines.map((line) => JSON.parse(line).n));
    },
  });
  const emit = (n, text) => auditor.emit('step', { n, text });
  const health = () => auditor.health().outputs.trail;
  ${body}
`;

export const toFile = (path, options) => `fileOutput(${JSON.stringify({ path, ...options })})`;

/** Throws unless the text is whole JSON lines. */
export function parseLines(text) {
  const lines = text.split('\n');
  if (lines.pop() !== '') throw new Error('The last line is torn.');
  return lines.map((line) => JSON.parse(line));
}

export const numbersIn = (text) => parseLines(text).map((record) => record.n);

export const upTo = (count, from = 0) => Array.from({ length: count - from }, (_, index) => from + index);
