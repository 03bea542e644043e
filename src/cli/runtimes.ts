import { Option } from 'commander';
import { nodeSpecs } from '../adapters/node/config/specs.ts';
import { browserKeys } from '../core/config/browser-keys.ts';
import type { CheckContext } from '../core/config/check.ts';
import { portableSpecs } from '../core/config/portable.ts';
import { queueSpec, workerKeys } from '../core/config/worker-keys.ts';

export const RUNTIMES = ['node', 'browser', 'worker'] as const;
export type Runtime = (typeof RUNTIMES)[number];

export function runtimeOption(description: string): Option {
  return new Option('--runtime <name>', description).choices(RUNTIMES).default('node');
}

function create(): never {
  throw new Error('The command only checks outputs, and builds none.');
}

/** The output types that a runtime's loader knows. */
export function outputTypesOf(runtime: Runtime): Pick<CheckContext, 'where' | 'specs'> {
  switch (runtime) {
    case 'node':
      return { where: 'on Node', specs: nodeSpecs() };
    case 'browser':
      return { where: 'in a browser', specs: portableSpecs({ ...browserKeys(), create }) };
    case 'worker':
      return {
        where: 'on Workers',
        specs: { ...portableSpecs({ keys: workerKeys(), create }), queue: queueSpec(create) },
      };
  }
}
