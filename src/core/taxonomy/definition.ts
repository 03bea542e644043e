import type { StandardFields } from './standard-fields.ts';
import type { FieldType } from './taxonomy.ts';

export type EventDefinitions<Label extends string> = Record<
  string,
  {
    description?: string;
    severity?: number;
    fields?: Record<
      string,
      { required?: boolean; type?: FieldType; enum?: readonly string[]; labels?: readonly Label[] } | null
    >;
  } | null
>;

export interface TaxonomyDefinition<Events, Category extends string, Label extends string> {
  version: 1;
  categories: Record<
    Category,
    boolean | readonly string[] | { severity?: number; events?: readonly string[] }
  >;
  sensitivity?: {
    labels?: Record<
      Label,
      { description?: string; fields?: readonly string[]; patterns?: readonly string[] } | null
    >;
  };
  events?: Events;
}

export interface InferredTypes<Events, Category extends string, Label extends string> {
  events: { [Type in keyof Events]: StandardFields & Record<string, unknown> };
  category: Exclude<Category, 'emit_event_category'>;
  label: Label;
}
