import { AuditError, isAuditError } from '../errors.ts';
import type { Formatter, FormatterInternals } from '../format/formatter.ts';
import type { Signing, StartSigning } from '../integrity/signer.ts';
import { type Channel, openChannel, type Surroundings } from '../outputs/channel.ts';
import type { Output } from '../outputs/output.ts';
import { flagSetting, invalidSetting, namesSetting, rejectUnknown } from '../settings.ts';
import type { CompiledTaxonomy } from '../taxonomy/taxonomy.ts';
import { quote } from '../text.ts';
import { checkRoute } from './route.ts';
import type { OutputEntry, Route } from './types.ts';

/** An open output, with the way that its lines are chosen and made. */
export interface Sink {
  readonly name: string;
  readonly channel: Channel;
  readonly format: FormatterInternals;
  readonly excludeLabels: readonly string[];
  readonly signing: Signing | undefined;
  readonly eventId: boolean;
  route: Route;
}

export function asEntry(entry: Output | OutputEntry): OutputEntry {
  return (entry as Output | undefined)?.write || !(entry as OutputEntry | undefined)?.output
    ? { output: entry as Output }
    : (entry as OutputEntry);
}

/** Runs `work`, and names the output in what it throws. */
export function forOutput<Result>(output: string, work: () => Result): Result {
  try {
    return work();
  } catch (cause) {
    const ours = isAuditError(cause);
    throw new AuditError(
      ours ? cause.code : 'invalid_config',
      `Output ${quote(output)}: ${ours ? cause.message : 'it failed to open.'}`,
      {
        output,
        path: ours ? cause.path : undefined,
        cause,
      },
    );
  }
}

/** Checks every entry, and gives for each the function that opens it, so that a mistake opens nothing. */
export function prepareSinks(
  entries: readonly [string, OutputEntry][],
  taxonomy: CompiledTaxonomy,
  defaultFormatter: Formatter,
  around: Surroundings,
): (() => Sink)[] {
  const owners = new Map<unknown, string>();

  function prepare(name: string, entry: OutputEntry): () => Sink {
    const {
      output,
      formatter = defaultFormatter,
      route = {},
      excludeLabels,
      signer,
      eventId,
      ...unknown
    } = entry;
    rejectUnknown(unknown);
    if (!name || typeof output?.write !== 'function')
      throw invalidSetting('output', 'needs a name and a write function');
    // Set on the output itself, these would be ignored, and records go out unstripped or unsigned.
    const misplaced = ['excludeLabels', 'signer'].find((key) => key in output);
    if (misplaced) throw invalidSetting(misplaced, `belongs in the entry: { output, ${misplaced} }`);
    const format = formatter['~internal'] as FormatterInternals | undefined;
    if (!format)
      throw invalidSetting('formatter', 'must come from jsonFormatter, cefFormatter or customFormatter');
    const startSigning = signer?.['~internal'] as StartSigning | undefined;
    const { syntax } = format;
    if (signer && !(startSigning && syntax))
      throw invalidSetting('signer', 'must come from hmacSigner, and needs a JSON or CEF formatter');

    // An output that keeps its own books can keep only one set.
    const key = output.destination || (output.buffered ? output : {});
    if (owners.has(key))
      throw invalidSetting('destination', `is also that of output ${quote(owners.get(key))}`);
    owners.set(key, name);

    const checked = {
      name,
      format,
      route: checkRoute(route, taxonomy),
      excludeLabels: namesSetting('excludeLabels', excludeLabels, taxonomy.labels),
      eventId: flagSetting('eventId', eventId, output.eventId),
    };
    return () =>
      forOutput(name, () => ({
        ...checked,
        channel: openChannel(name, output, formatter.contentType, around),
        signing: syntax && startSigning?.(syntax, output),
      }));
  }
  return entries.map(([name, entry]) => forOutput(name, () => prepare(name, entry)));
}
