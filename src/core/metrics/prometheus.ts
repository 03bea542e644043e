// A registry holds any object with a name and a `get`, so prom-client's own classes need not be imported.
import { invalidSetting, rejectUnknown } from '../settings.ts';
import {
  bindMetrics,
  type InstrumentKind,
  type Labels,
  type Measure,
  type MetricsBinding,
  type MetricsOptions,
  SECONDS_BUCKETS,
} from './instruments.ts';

/** The options of {@link prometheusMetrics}. */
export interface PrometheusMetricsOptions extends MetricsOptions {
  /** A prom-client `Registry`, such as its `register`. */
  registry: { registerMetric(metric: never): void; getSingleMetric(name: string): unknown };
}

interface Series {
  readonly labels: Labels;
  value: number;
  /** For a histogram: the observations up to each bound, then all of them. */
  readonly counts: number[];
}

interface Collector {
  /** An OpenMetrics registry rewrites this. */
  name: string;
  readonly type: InstrumentKind;
  get(): Promise<object>;
  reset(): void;
  readonly '~measure': Measure;
}

const SUFFIXES = { counter: '_total', gauge: '', histogram: '_seconds' };

function collector(type: InstrumentKind, name: string, help: string): Collector {
  const all = new Map<string, Series>();
  const bounds = type === 'histogram' ? [...SECONDS_BUCKETS, Number.POSITIVE_INFINITY] : [];

  function samples({ labels, value, counts }: Series): object[] {
    if (!bounds.length) return [{ labels: { ...labels }, value }];
    return [
      ...counts.map((count, index) => ({
        metricName: `${name}_bucket`,
        labels: { le: SECONDS_BUCKETS[index] ?? '+Inf', ...labels },
        value: count,
      })),
      { metricName: `${name}_sum`, labels: { ...labels }, value },
      { metricName: `${name}_count`, labels: { ...labels }, value: counts.at(-1) },
    ];
  }

  return {
    name,
    type,
    async get() {
      return { name: this.name, help, type, aggregator: 'sum', values: [...all.values()].flatMap(samples) };
    },
    reset: () => all.clear(),
    '~measure'(value, labels) {
      const key = Object.values(labels).join('\0');
      const series = all.get(key) ?? { labels, value: 0, counts: bounds.map(() => 0) };
      all.set(key, series);
      series.value = type === 'gauge' ? value : series.value + value;
      for (const [index, bound] of bounds.entries()) if (value <= bound) (series.counts[index] as number)++;
    },
  };
}

/**
 * Registers the auditor's metrics with your prom-client registry. Bindings with one registry and prefix share
 * their series. Throws `invalid_config` for a bad option, or if another metric has one of the names.
 */
export function prometheusMetrics(options: PrometheusMetricsOptions): MetricsBinding {
  const { registry, taxonomy, prefix, ...unknown } = { ...options };
  if (typeof registry?.registerMetric !== 'function')
    throw invalidSetting('registry', 'must be a prom-client Registry');
  rejectUnknown(unknown);
  return bindMetrics({ taxonomy, prefix }, (kind, dotted, help) => {
    const name = dotted.replaceAll('.', '_') + SUFFIXES[kind];
    const existing = registry.getSingleMetric(name) as Partial<Collector> | undefined;
    const metric = existing ?? collector(kind, name, help);
    if (!metric['~measure']) throw invalidSetting('prefix', `gives the name ${name}, which the registry has`);
    if (!existing) registry.registerMetric(metric as never);
    return metric['~measure'];
  });
}
