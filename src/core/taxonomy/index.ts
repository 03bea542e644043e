export type { StandardFields } from './standard-fields.ts';
export {
  compiledTaxonomy,
  type EventDescription,
  type FieldType,
  type Taxonomy,
  type TaxonomyTypes,
} from './taxonomy.ts';
