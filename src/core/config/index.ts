export type { FactoryContext, OutputFactory } from './output-spec.ts';
export { loadAuditor, loadConfig } from './portable.ts';
export {
  envProvider,
  type SecretContext,
  type SecretProvider,
  type SecretReference,
} from './secrets/provider.ts';
export type { LoadedConfig, LoadedOutput, LoadOptions } from './types.ts';
