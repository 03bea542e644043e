import { readYaml, type YamlInput } from '../yaml/read.ts';
import { compileTaxonomy } from './compile.ts';
import type { Taxonomy } from './taxonomy.ts';

export const TAXONOMY_LIMITS = { code: 'invalid_taxonomy', maxMebibytes: 16, maxValues: 2_000_000 } as const;

/** The options of {@link parseTaxonomy}. */
export interface ParseTaxonomyOptions {
  /** The file's name, for error messages. Default: `taxonomy.yaml`. */
  file?: string | undefined;
}

/**
 * Reads a taxonomy from YAML text or bytes. The compiler does not know its names, so it takes any.
 * Throws `invalid_taxonomy`, whose `problems` give each fault's line, column and key path.
 */
export function parseTaxonomy(input: YamlInput, options?: ParseTaxonomyOptions): Taxonomy {
  return compileTaxonomy(readYaml(input, options?.file ?? 'taxonomy.yaml', TAXONOMY_LIMITS));
}
