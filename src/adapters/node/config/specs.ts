import type { OutputSpecs } from '../../../core/config/output-spec.ts';
import { fileSpec, stdoutSpec } from './local-specs.ts';

/** Node's built-in output types. */
export function nodeSpecs(): OutputSpecs {
  return { stdout: stdoutSpec(), file: fileSpec() };
}
