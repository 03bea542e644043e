import { MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics';
import { AggregatorRegistry, Counter, Registry } from 'prom-client';
import { expect, test } from 'vitest';
import { openTelemetryMetrics, prometheusMetrics, webhookOutput } from '../../../src/core/index.ts';
import { shopAuditor, shopTaxonomy, thrownBy } from '../../support/auditor.js';
import { startReceiver } from '../../support/receiver.js';

/** One delivery after one retry, one record routed away, one too large, one switched off, two invalid. */
async function exercise(binding) {
  const answers = [503];
  const { url } = await startReceiver({ respond: () => answers.pop() });
  const output = webhookOutput({ url, allowInsecureHttp: true, maxEventBytes: 1024, bufferSize: 500 });
  const { auditor } = shopAuditor({
    ...binding,
    outputs: { siem: { output, route: { excludeEventTypes: ['denied'] } } },
  });
  auditor.disableEvent('typed');
  for (const type of ['denied', 'typed', 'paid', 'no such type']) auditor.tryEmit(type);
  auditor.emit('pinged', { note: 'x'.repeat(2000) });
  await auditor.commit('pinged');
}

const SIEM = 'output="siem",output_type="webhook"';

test('a prom-client registry shows what happened', async () => {
  const registry = new Registry();
  await exercise(prometheusMetrics({ registry }));
  expect((await registry.metrics()).split('\n')).toEqual(
    expect.arrayContaining([
      '# TYPE audit_events_submitted_total counter',
      'audit_events_submitted_total 6',
      'audit_events_invalid_total{event_type="paid"} 1',
      'audit_events_invalid_total{event_type="(unknown)"} 1',
      'audit_events_filtered_total{event_type="typed"} 1',
      'audit_route_filtered_total{output="siem"} 1',
      'audit_deliveries_total{output="main",status="success"} 3',
      'audit_deliveries_total{output="siem",status="error"} 1',
      'audit_output_drops_total{output="main",output_type="custom"} 0',
      `audit_output_drops_total{${SIEM}} 1`,
      `audit_batch_retries_total{${SIEM}} 1`,
      `audit_queue_capacity{${SIEM}} 500`,
      `audit_batch_duration_seconds_bucket{le="+Inf",${SIEM}} 1`,
      `audit_batch_duration_seconds_count{${SIEM}} 1`,
    ]),
  );
});

test('a histogram’s buckets are cumulative, and a gauge keeps its last value', async () => {
  const registry = new Registry();
  const siem = prometheusMetrics({ registry }).outputMetrics('webhook', 'siem');
  for (const ms of [250, 2000]) siem.flush(1, ms);
  for (const depth of [9, 4]) siem.queueDepth(depth, 10);
  const values = async (name) =>
    (await registry.getSingleMetric(name).get()).values.map(({ value }) => value);
  expect(await values('audit_batch_duration_seconds')).toEqual([0, 0, 0, 0, 1, 1, 2, 2, 2, 2, 2.25, 2]);
  expect(await values('audit_queue_depth')).toEqual([4]);
});

test('OpenMetrics, default labels, cluster aggregation, reset and a second binding all work', async () => {
  const registry = new Registry(Registry.OPENMETRICS_CONTENT_TYPE);
  registry.setDefaultLabels({ zone: 'a' });
  for (const _ of [1, 2]) prometheusMetrics({ registry, prefix: 'shop' }).metrics.submitted();
  const worker = await registry.getMetricsAsJSON();
  expect(await AggregatorRegistry.aggregate([worker, worker]).metrics()).toContain(
    'shop_events_submitted_total{zone="a"} 4',
  );
  for (const _ of [1, 2]) {
    expect(await registry.metrics()).toContain(
      '# TYPE shop_events_submitted counter\nshop_events_submitted_total{zone="a"} 2',
    );
  }
  registry.resetMetrics();
  expect(await registry.metrics()).not.toContain('{zone="a"}');
});

test.each([
  [shopTaxonomy, 1],
  [undefined, 101],
])('callers’ unknown event types make a bounded number of series (%#)', async (taxonomy, series) => {
  const registry = new Registry();
  const { auditor } = shopAuditor(prometheusMetrics({ registry, taxonomy }));
  for (let index = 0; index < 1000; index++) auditor.tryEmit(`junk_${index}`);
  const { values } = await registry.getSingleMetric('audit_events_invalid_total').get();
  expect([values.length, values.reduce((sum, { value }) => sum + value, 0)]).toEqual([series, 1000]);
});

test('an OpenTelemetry reader collects what happened', async () => {
  const reader = new (class extends MetricReader {})();
  const meter = new MeterProvider({ readers: [reader] }).getMeter('shop');
  await exercise(openTelemetryMetrics({ meter, taxonomy: shopTaxonomy }));
  const { metrics } = (await reader.collect()).resourceMetrics.scopeMetrics[0];
  const siem = { output: 'siem', output_type: 'webhook' };
  expect(Object.fromEntries(metrics.map((metric) => [metric.descriptor.name, metric]))).toMatchObject({
    'audit.events.submitted': { isMonotonic: true, dataPoints: [{ value: 6 }] },
    'audit.events.invalid': {
      dataPoints: [{ attributes: { event_type: 'paid' } }, { attributes: { event_type: '(unknown)' } }],
    },
    'audit.batch.retries': { dataPoints: [{ attributes: siem, value: 1 }] },
    'audit.queue.capacity': { dataPoints: [{ attributes: siem, value: 500 }] },
    'audit.batch.duration': { descriptor: { unit: 's' }, dataPoints: [{ value: { count: 1 } }] },
  });
});

test('a wrong registry, meter or prefix fails at set-up', () => {
  const registry = new Registry();
  new Counter({ name: 'audit_deliveries_total', help: 'Another.', registers: [registry] });
  const mistakes = [
    () => prometheusMetrics(registry),
    () => openTelemetryMetrics({ meter: new MeterProvider() }),
    () => prometheusMetrics({ registry, prefix: 'a b' }),
    () => prometheusMetrics({ registry }),
  ];
  expect(mistakes.map((mistake) => thrownBy(mistake).path)).toEqual([
    'registry',
    'meter',
    'prefix',
    'prefix',
  ]);
});

test('a binding that is not spread is refused, since it would count nothing', () => {
  const meter = new MeterProvider().getMeter('shop');
  for (const metrics of [prometheusMetrics({ registry: new Registry() }), openTelemetryMetrics({ meter })])
    expect(thrownBy(() => shopAuditor({ metrics }))).toMatchObject({
      code: 'invalid_config',
      path: 'metrics',
    });
});
