export {
  createQuickAuditor,
  createTestAuditor,
  quickTaxonomy,
  type TestAuditor,
  type TestAuditorOptions,
} from './auditor.ts';
export { type AuditMatchers, auditMatchers } from './matchers.ts';
export {
  createMetricsRecorder,
  createOutputMetricsRecorder,
  type MetricsRecorder,
  type OutputMetricsRecorder,
} from './metrics.ts';
export type { RecordedEvent } from './recorded-event.ts';
export { createRecorder, type ExpectedFields, type Recorder } from './recorder.ts';
