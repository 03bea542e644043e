import type { StandardFields } from './standard-fields.ts';

/** The values that a field takes, by its `type`; `any` is for a field without one. Null fits all of them too. */
export interface FieldValues {
  string: string;
  int: number;
  int64: number | bigint;
  float64: number;
  bool: boolean;
  time: Date | string;
  duration: number;
  // An interface fits no index signature, so a recursive JSON type would refuse most real snapshots.
  json: string | number | boolean | object;
  any: string | number | bigint | boolean | Date | readonly string[] | Readonly<Record<string, string>>;
}

type OrAbsent<Fields> = { [Name in keyof Fields]?: Fields[Name] | undefined };

/** What every event takes without declaring it. */
export interface CommonFields extends OrAbsent<StandardFields> {
  /** How long it took, in milliseconds. */
  duration_ms?: number | null | undefined;
}

type ValueOf<Name, Field> = Field extends { readonly enum: readonly (infer Value)[] }
  ? Value
  : Name extends keyof CommonFields
    ? NonNullable<CommonFields[Name]>
    : FieldValues[Field extends { readonly type: infer Type extends keyof FieldValues } ? Type : 'any'];

type RequiredName<Fields> = {
  [Name in keyof Fields]: Fields[Name] extends { readonly required: true } ? Name : never;
}[keyof Fields];

type Values<Fields> = { -readonly [Name in keyof Fields]: ValueOf<Name, Fields[Name]> | null };

// One flat object reads better in hovers and errors than an intersection. `& {}` makes the compiler show it.
type Flat<Fields> = { [Name in keyof Fields]: Fields[Name] } & {};

type Declared<Fields> = Flat<
  Pick<Values<Fields>, RequiredName<Fields>> &
    OrAbsent<Omit<Values<Fields>, RequiredName<Fields>>> &
    Omit<CommonFields, keyof Fields>
>;

/** The types of the taxonomy that a definition gives. */
export interface InferredTypes<Events, Category extends string, Label extends string> {
  events: {
    -readonly [Type in keyof Events]: Events[Type] extends { readonly fields: infer Fields }
      ? Declared<Fields>
      : string extends keyof Events
        ? Record<string, unknown>
        : CommonFields;
  };
  category: Exclude<Category, 'emit_event_category'>;
  label: Label;
}
