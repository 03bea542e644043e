// What is measured, written once. A binding only says how its library makes an instrument.
import type { Metrics, OutputMetricsFactory } from '../hooks.ts';
import { invalidSetting } from '../settings.ts';
import type { CompiledTaxonomy } from '../taxonomy/taxonomy.ts';

/** Spread these into the options of `createAuditor` or `loadAuditor`. */
export interface MetricsBinding {
  metrics: Metrics;
  outputMetrics: OutputMetricsFactory;
}

/** The options that both bindings have. */
export interface MetricsOptions {
  /** With it, only its event types become labels. Without it, the first 100 well-formed names do. */
  taxonomy?: CompiledTaxonomy;
  /** What each name starts with. Default `audit`. */
  prefix?: string;
}

export type Labels = Readonly<Record<string, string>>;
export type Measure = (value: number, labels: Labels) => void;
export type InstrumentKind = 'counter' | 'gauge' | 'histogram';

/** `name` has dots between its parts. A histogram measures seconds. */
export type MakeInstrument = (kind: InstrumentKind, name: string, help: string) => Measure;

export const SECONDS_BUCKETS: readonly number[] = [0.001, 0.005, 0.025, 0.1, 0.25, 1, 2.5, 10, 30];

const MAX_UNCHECKED_TYPES = 100;
/** No event type can have this name. */
const UNKNOWN_TYPE = '(unknown)';

/** A validation error may name any text that a caller passed, and each label is a time series for good. */
function typeLabels(taxonomy: CompiledTaxonomy | undefined): (type: string) => string {
  if (taxonomy && !taxonomy.events) throw invalidSetting('taxonomy', 'must be a taxonomy object');
  const known = new Set(Object.keys(taxonomy?.events ?? {}));
  return (type) => {
    if (!taxonomy && known.size < MAX_UNCHECKED_TYPES && /^[a-z][a-z\d_]{0,127}$/.test(type)) known.add(type);
    return known.has(type) ? type : UNKNOWN_TYPE;
  };
}

export function bindMetrics(
  { taxonomy, prefix = 'audit' }: MetricsOptions,
  make: MakeInstrument,
): MetricsBinding {
  if (typeof prefix !== 'string' || !/^[a-z]\w{0,63}$/i.test(prefix))
    throw invalidSetting('prefix', 'must be a letter followed by letters, digits or underscores');
  const typeLabel = typeLabels(taxonomy);
  const instrument: MakeInstrument = (kind, name, help) => make(kind, `${prefix}.${name}`, help);
  const counter = (name: string, help: string): Measure => instrument('counter', name, help);

  const submitted = counter('events.submitted', 'Events emitted, valid or not.');
  const invalid = counter('events.invalid', 'Events that failed validation.');
  const filtered = counter('events.filtered', 'Events that were switched off.');
  const formatErrors = counter('format.errors', 'Records that a formatter failed on.');
  const deliveries = counter('deliveries', 'Records delivered or dropped.');
  const bufferDrops = counter('buffer.drops', 'Records dropped because a buffer was full.');
  const routedAway = counter('route.filtered', 'Records that a route turned away.');
  const outputErrors = counter('output.errors', 'Times that an output refused a record or gave up a batch.');
  const drops = counter('output.drops', 'Records dropped, for any reason.');
  const flushed = counter('batch.records', 'Records in delivered batches.');
  const batchErrors = counter('batch.errors', 'Batches that failed for the last time.');
  const retries = counter('batch.retries', 'Attempts that failed and could be repeated.');
  const rotations = counter('file.rotations', 'Log files rotated.');
  const reconnects = counter('reconnects', 'Connections tried again.');
  const duration = instrument('histogram', 'batch.duration', 'Time taken to deliver a batch.');
  const depth = instrument('gauge', 'queue.depth', 'Records waiting when the last batch left.');
  const capacity = instrument('gauge', 'queue.capacity', 'The most records that an output holds.');
  const noLabels = {};

  const binding: MetricsBinding = {
    metrics: {
      submitted: () => submitted(1, noLabels),
      validationError: (type) => invalid(1, { event_type: typeLabel(type) }),
      filtered: (type) => filtered(1, { event_type: type }),
      serializationError: (type) => formatErrors(1, { event_type: type }),
      delivery: (output, status) => deliveries(1, { output, status }),
      bufferDrop: (output) => bufferDrops(1, { output }),
      outputFiltered: (output) => routedAway(1, { output }),
      outputError: (output) => outputErrors(1, { output }),
    },
    outputMetrics(type, output) {
      const labels = { output, output_type: type };
      // An alert on an increase misses the first drop unless the series is there before it.
      drops(0, labels);
      return {
        drop: () => drops(1, labels),
        flush(count, durationMs) {
          flushed(count, labels);
          duration(durationMs / 1000, labels);
        },
        error: () => batchErrors(1, labels),
        retry: () => retries(1, labels),
        queueDepth(waiting, most) {
          depth(waiting, labels);
          capacity(most, labels);
        },
        rotation: () => rotations(1, labels),
        reconnect: (_address, success) => reconnects(1, { ...labels, status: success ? 'success' : 'error' }),
      };
    },
  };
  // Every hook is optional, so a binding given whole as `metrics` would pass, and count nothing.
  return Object.defineProperty(binding, 'submitted', {
    get(): never {
      throw invalidSetting('metrics', 'is a whole binding: spread it into the options, as { ...binding }');
    },
  });
}
