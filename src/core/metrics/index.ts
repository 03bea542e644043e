export type { MetricsBinding } from './instruments.ts';
export { type OpenTelemetryMetricsOptions, openTelemetryMetrics } from './open-telemetry.ts';
export { type PrometheusMetricsOptions, prometheusMetrics } from './prometheus.ts';
