export * from '../../core/index.ts';
export * from './local/index.ts';
