import { AuditError, isAuditError } from '../errors.ts';
import { cefFormatter } from '../format/cef.ts';
import type { Formatter } from '../format/formatter.ts';
import { jsonFormatter } from '../format/json.ts';
import type { HmacSignerOptions } from '../integrity/signer.ts';
import type { Output } from '../outputs/output.ts';
import { REDACTED } from '../redact.ts';
import { type KeyPath, loadError, printable, type Source } from '../yaml/problems.ts';
import { isMapping, unspell } from '../yaml/scalar.ts';
import type { CheckedOutput } from './check.ts';
import type { Expansion } from './expand.ts';
import type { FactoryContext, OutputFactory } from './output-spec.ts';
import type { OutputData } from './schema.ts';
import { settingFinding } from './setting-errors.ts';
import type { LoadedOutput, LoaderRuntime } from './types.ts';

/** Shorter variables, such as a port or a flag, would blot out parts of ordinary words. */
const MIN_SCRUBBED_VARIABLE = 6;

function plain(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(plain);
  if (!isMapping(value)) return unspell(value);
  return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, plain(member)]));
}

function buildFormatter({ formatter }: OutputData): Formatter | undefined {
  if (!formatter) return undefined;
  const { type, omit_empty: omitEmpty, timestamp, ...header } = formatter;
  return type === 'cef' ? cefFormatter({ ...header, omitEmpty }) : jsonFormatter({ timestamp, omitEmpty });
}

export async function buildOutput(
  { name, data, spec, options, route }: CheckedOutput,
  runtime: LoaderRuntime,
  factory: OutputFactory | undefined,
  context: Omit<FactoryContext, 'name' | 'settings'>,
): Promise<LoadedOutput> {
  const { enabled: signed, ...hmac } = data.hmac ?? {};
  const signer = signed ? runtime.hmacSigner(hmac as HmacSignerOptions) : undefined;
  const formatter = buildFormatter(data);
  const output: Output | undefined = spec
    ? spec.create(options)
    : await factory?.({ ...context, name, settings: plain(options) as Record<string, unknown> });
  if (typeof output?.write !== 'function')
    throw new AuditError('invalid_config', 'its factory must return an output, with a write function.');
  const excludeLabels = data.exclude_labels ?? [];
  return { name, type: data.type, output, route, formatter, signer, excludeLabels, eventId: data.event_id };
}

/** Places an output's failure in the file. What another's code threw may repeat its settings, so those are blotted out. */
export function outputFailure(
  thrown: unknown,
  base: KeyPath,
  source: Source,
  { secrets, variables }: Expansion,
): AuditError {
  const ours = isAuditError(thrown);
  const told = thrown instanceof Error ? thrown.message : `it threw a ${typeof thrown}`;
  const finding = ours
    ? settingFinding(thrown, source.value, base)
    : { path: base, message: `cannot be built: ${printable(told).replace(/\.$/, '')}` };
  const hidden = [
    ...secrets,
    ...(ours ? [] : [...variables].filter(({ length }) => length >= MIN_SCRUBBED_VARIABLE)),
  ];
  const leaks = hidden.some(
    (value) => told.includes(value) || told.includes(JSON.stringify(value).slice(1, -1)),
  );
  if (!leaks) return loadError('invalid_config', source, [finding], thrown);
  // Cutting or escaping could leave part of a secret behind, so the whole text goes.
  const message = `cannot be built, and the reason is ${REDACTED} because it repeats a secret or a variable`;
  return loadError('invalid_config', source, [{ path: finding.path, message }]);
}
