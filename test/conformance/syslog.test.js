import parseSyslog from 'nsyslog-parser';
import { expect, test } from 'vitest';
import { loadAuditor } from '../../src/adapters/node/index.ts';
import { startSyslog } from '../support/syslog.js';
import { casesOf, clock, playVector } from './transports.js';

/** Our header in place of Go's: the event's time with milliseconds, and a legal app_name twice. */
function ourMessage(frame) {
  const goHeader = /^(?:\d+ )?(<\d+>1) \S+ (\S+) argv0 (\d+) (.+?) - /;
  return frame.replace(goHeader, (_, priority, host, pid, appName) => {
    const name = appName.replace(' ', '_');
    return `${priority} ${clock} ${host} ${name} ${pid} ${name} - `;
  });
}

async function messagesOf(vector) {
  const server = await startSyslog({ udp: vector.config.includes('network: udp') });
  expect(await playVector(loadAuditor, vector, server.port)).toBeUndefined();
  await expect.poll(() => server.messages).toHaveLength(vector.frames.length);
  return server.messages;
}

const cases = casesOf('syslog');

test.each(cases)('%s sends what the Go library does, but for our header', async (_, vector) => {
  expect(await messagesOf(vector)).toEqual(vector.frames.map(ourMessage));
});

test('a third-party parser reads our header and our CEF back', async () => {
  const messages = await messagesOf(Object.fromEntries(cases)['syslog-tcp-cef-content']);
  const parsed = messages.map((message) => parseSyslog(message.trimEnd()));

  expect(parsed.map(({ cef }) => [cef.deviceEventClassID, cef.severity])).toEqual([
    ['loan_opened', '5'],
    ['kiosk_pinged', '1'],
    ['loan_opened', '5'],
    ['fine_waived', '7'],
    ['fine_waived', '7'],
  ]);
  expect(parsed[3]).toMatchObject({
    type: 'CEF',
    facility: 'local0',
    level: 'warn',
    host: 'desk-3',
    ts: new Date(clock),
    cef: { deviceVendor: 'Inkwell', deviceProduct: 'Lendery', deviceVersion: '3.1' },
    fields: { rt: `${Date.parse(clock)}`, act: 'fine_waived', suser: 'clerk-17', cat: 'circulation' },
  });
  // This parser does not undo escapes, but the line break and the = must not have made new fields.
  expect(Object.keys(parsed[0].fields)).not.toContain('vol');
  expect(parsed[0].fields).toMatchObject({ outcome: 'success', cat: 'circulation' });
});
