import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { startSyslog } from '../../test/support/syslog.js';
import { tempDir } from '../../test/support/temp.js';

/** What rsyslogd made of each message, as one line of JSON. */
const PROPERTIES = [
  'syslogfacility-text',
  'syslogseverity-text',
  'hostname',
  'app-name',
  'procid',
  'msgid',
  'msg',
];
const TEMPLATE = `{${PROPERTIES.map((name) => `%${name}:::jsonf%`)},%timereported:::date-rfc3339,jsonf%}\\n`;

function input({ udp, tls, driver }, port) {
  const place = `address="127.0.0.1" port="${port}" ruleset="audit"`;
  if (udp) return `module(load="imudp")\ninput(type="imudp" ${place})`;
  const secure = `StreamDriver.Name="${driver}" StreamDriver.Mode="1" StreamDriver.AuthMode="x509/certvalid"`;
  return `module(load="imtcp" ${tls ? secure : ''})\ninput(type="imtcp" ${place})`;
}

function configuration(dir, options, port) {
  const { tls } = options;
  const files = tls && { CAFile: tls.caPath, CertFile: tls.certPath, KeyFile: tls.keyPath };
  const certificates = Object.entries(files ?? {}).map(
    ([key, path]) => `defaultNetstreamDriver${key}="${path}"`,
  );
  return `global(workDirectory="${dir}" processInternalMessages="on" ${certificates.join(' ')})
template(name="parsed" type="string" string="${TEMPLATE}")
ruleset(name="audit") { action(type="omfile" file="${dir}/received" template="parsed") }
action(type="omfile" file="${dir}/own")
${input(options, port)}
`;
}

/**
 * Starts a real rsyslogd on 127.0.0.1, which is ended with the calling test. With `tls`, a test identity,
 * it demands a client certificate, through the `driver` `gtls` or `ossl`. Throws if there is no rsyslogd.
 */
export async function startRsyslogd(options = {}) {
  const dir = tempDir();
  const placeholder = await startSyslog({ udp: options.udp });
  await placeholder.stop();
  writeFileSync(join(dir, 'conf'), configuration(dir, options, placeholder.port));
  const read = (name) => (existsSync(join(dir, name)) ? readFileSync(join(dir, name), 'utf8') : '');
  let child;
  let ended;

  const server = {
    address: placeholder.address,
    get messages() {
      return (read('received').match(/.*\n/g) ?? []).map((line) => JSON.parse(line));
    },
    get records() {
      return this.messages.map(({ msg }) => JSON.parse(msg));
    },
    /** rsyslogd's own messages. */
    get log() {
      return read('own');
    },
    async start() {
      rmSync(join(dir, 'own'), { force: true });
      const env = { ...process.env, PATH: [process.env.PATH, '/usr/sbin'].join(delimiter) };
      child = spawn('rsyslogd', ['-n', '-f', join(dir, 'conf'), '-i', 'NONE'], {
        env,
        stdio: 'ignore',
      });
      ended = new Promise((resolve) => child.on('close', resolve));
      await once(child, 'spawn').catch((cause) => {
        throw new Error('This suite needs the packages rsyslog, rsyslog-gnutls and rsyslog-openssl.', {
          cause,
        });
      });
      await expect.poll(() => server.log).toMatch(/\] start/);
      expect(server.log).not.toMatch(/error|could not/i);
    },
    async stop(signal = 'SIGTERM') {
      if (child.pid) child.kill(signal);
      await ended;
    },
  };
  onTestFinished(() => server.stop('SIGKILL'));
  await server.start();
  return server;
}
