import { describe, expect, test } from 'vitest';
import * as node from '../../src/adapters/node/index.ts';
import * as core from '../../src/core/index.ts';
import { readVectors, vectorFields } from '../support/vectors.js';
import { LOAD_FAILS, OUR_LINES } from './wire-differences.js';

const { clock, pid, cases } = readVectors('wire');

describe.each([
  ['the core', core],
  ['Node', node],
])('%s writes what the Go library does', (_, { loadAuditor }) => {
  test.each(cases.map((each) => [each.name, each]))('%s', async (name, vector) => {
    const written = {};
    const capture = (context) => {
      written[context.name] = [];
      return { write: (line) => void written[context.name].push(line) };
    };
    const { taxonomy, config, env = {} } = vector;
    const loading = loadAuditor({
      taxonomy,
      config,
      env,
      pid,
      now: () => Date.parse(clock),
      factories: { capture },
      logger: {},
    });
    if (LOAD_FAILS.includes(name)) {
      await expect(loading).rejects.toMatchObject({
        code: expect.stringMatching(/^(invalid_config|secret_failed)$/),
      });
      return;
    }

    const auditor = await loading;
    const errors = vector.events.map(
      ({ type, fields }) => auditor.tryEmit(type, vectorFields(fields))?.code ?? null,
    );
    await auditor.close();

    const ours = vector.differs ? OUR_LINES[name] : (lines) => lines;
    const expected = Object.entries(vector.expected).map(([output, lines]) => [
      output,
      ours(lines, vector, output).map((line) => `${line}\n`),
    ]);
    expect(written).toEqual(Object.fromEntries(expected));
    expect(errors).toEqual(vector.events.map(({ error }) => (vector.differs ? null : error)));
  });
});
