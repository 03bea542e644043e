export type { FactoryContext, OutputFactory } from './output-spec.ts';
export { loadAuditor, loadConfig } from './portable.ts';
export type { LoadedConfig, LoadedOutput, LoadOptions } from './types.ts';
