import { expect, test } from 'vitest';
import {
  fileOutput,
  lokiOutput,
  syslogOutput,
  vaultProvider,
  webhookOutput,
} from '../../../src/adapters/node/index.ts';

test.each([
  ['fileOutput', fileOutput, 'audit.log', 'path'],
  ['webhookOutput', webhookOutput, 'https://siem.invalid', 'url'],
  ['lokiOutput', lokiOutput, new URL('https://loki.invalid'), 'url'],
  ['syslogOutput', syslogOutput, 'siem.invalid:514', 'address'],
  ['vaultProvider', vaultProvider, 'https://vault.invalid', 'address'],
])('%s says where a bare value goes', (_, factory, value, key) => {
  expect(() => factory(value)).toThrow(`${key} must be given in an object`);
});
