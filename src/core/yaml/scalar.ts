/**
 * A YAML number or boolean that JavaScript would print otherwise, such as `1.0` or `0600`.
 * A key that takes text gets it as it was typed.
 */
export class Spelled {
  readonly value: number | boolean;
  readonly text: string;

  constructor(value: number | boolean, text: string) {
    this.value = value;
    this.text = text;
  }
}

export function unspell(value: unknown): unknown {
  return value instanceof Spelled ? value.value : value;
}

/** Whether a value is a plain object, from this realm or another. */
export function isMapping(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}
