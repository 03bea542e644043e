import { type CompiledTaxonomy, compiledTaxonomy, type Taxonomy } from './taxonomy.ts';

function deepFreeze<Value>(value: Value): Value {
  if (typeof value === 'object' && value) for (const member of Object.values(value)) deepFreeze(member);
  return Object.freeze(value);
}

/** A taxonomy that cannot be changed at any depth. It takes over `data`. */
export function freezeTaxonomy(data: CompiledTaxonomy): Taxonomy {
  return deepFreeze(compiledTaxonomy(data));
}
