import { compileTaxonomy } from './compile.ts';
import { freezeTaxonomy } from './freeze.ts';
import type { Taxonomy } from './taxonomy.ts';

/**
 * A taxonomy for trying things out: these event types in one category, `dev`, with no declared fields.
 * An auditor that uses it warns, and takes any field. Throws `invalid_taxonomy` for a bad name.
 */
export function devTaxonomy(...eventTypes: string[]): Taxonomy {
  const events = Object.fromEntries(
    eventTypes.filter((type) => typeof type === 'string').map((type) => [type, {}]),
  );
  const checked = compileTaxonomy({ value: { version: 1, categories: { dev: eventTypes }, events } });
  return freezeTaxonomy({ ...checked, development: true });
}
