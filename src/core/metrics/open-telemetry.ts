import { invalidSetting, rejectUnknown } from '../settings.ts';
import {
  bindMetrics,
  type Measure,
  type MetricsBinding,
  type MetricsOptions,
  SECONDS_BUCKETS,
} from './instruments.ts';

interface InstrumentOptions {
  description: string;
}

interface HistogramOptions extends InstrumentOptions {
  unit: string;
  advice: { explicitBucketBoundaries: number[] };
}

/** The options of {@link openTelemetryMetrics}. */
export interface OpenTelemetryMetricsOptions extends MetricsOptions {
  /** A `Meter` of `@opentelemetry/api` 1.9 or later. */
  meter: {
    createCounter(name: string, options: InstrumentOptions): { add: Measure };
    createGauge(name: string, options: InstrumentOptions): { record: Measure };
    createHistogram(name: string, options: HistogramOptions): { record: Measure };
  };
}

/** Makes the auditor's instruments on your OpenTelemetry meter. Throws `invalid_config` for a bad option. */
export function openTelemetryMetrics(options: OpenTelemetryMetricsOptions): MetricsBinding {
  const { meter, taxonomy, prefix, ...unknown } = { ...options };
  if (typeof meter?.createGauge !== 'function')
    throw invalidSetting('meter', 'must be a Meter of @opentelemetry/api 1.9 or later');
  rejectUnknown(unknown);
  return bindMetrics({ taxonomy, prefix }, (kind, name, description) => {
    if (kind === 'counter') {
      const counter = meter.createCounter(name, { description });
      return (value, labels) => counter.add(value, labels);
    }
    const advice = { explicitBucketBoundaries: [...SECONDS_BUCKETS] };
    const instrument =
      kind === 'gauge'
        ? meter.createGauge(name, { description })
        : meter.createHistogram(name, { description, unit: 's', advice });
    return (value, labels) => instrument.record(value, labels);
  });
}
