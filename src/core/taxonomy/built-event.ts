/** What a generated constructor returns. `emit`, `tryEmit` and `commit` take it. */
export interface BuiltEvent<Type extends string, Fields> {
  readonly type: Type;
  readonly fields: Fields;
  /** A copy with these fields added or replaced. One that is `undefined` changes nothing. */
  with(more: Partial<Fields>): BuiltEvent<Type, Fields>;
}

/** Pairs an event type with its fields, unchecked until it is emitted. Generated modules call this. */
export function buildEvent<Type extends string, Fields>(
  type: Type,
  fields: Fields,
): BuiltEvent<Type, Fields> {
  return {
    type,
    fields,
    with(more) {
      const given = Object.entries(more).filter(([, value]) => value !== undefined);
      return buildEvent(type, { ...fields, ...Object.fromEntries(given) });
    },
  };
}
