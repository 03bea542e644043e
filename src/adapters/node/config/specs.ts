import { httpSpecs } from '../../../core/config/http-specs.ts';
import type { OutputSpecs } from '../../../core/config/output-spec.ts';
import { tlsKeys } from '../../../core/config/tls-keys.ts';
import { httpOutput } from '../net/http-output.ts';
import { checkTls } from '../net/tls.ts';
import { spoolKey } from '../spool/key.ts';
import { syslogSpec } from '../syslog/spec.ts';
import { fileSpec, stdoutSpec } from './local-specs.ts';

/** Node's built-in output types. */
export function nodeSpecs(): OutputSpecs {
  return {
    stdout: stdoutSpec(),
    file: fileSpec(),
    syslog: syslogSpec(),
    ...httpSpecs({ keys: { ...tlsKeys(), ...spoolKey() }, check: checkTls, create: httpOutput }),
  };
}
