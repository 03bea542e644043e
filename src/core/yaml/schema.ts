// valibot schemas for YAML. valibot's own object and record schemas skip keys such as `constructor`,
// take lists for mappings and stop at the first unknown key, so the two containers here keep those
// schemas' shape (JSON Schema is made from it) and bring their own `~run`.
import * as v from 'valibot';
import { type Bounds, parseDuration } from '../settings.ts';
import { byteLength, didYouMean } from '../text.ts';
import { type Finding, MAX_PROBLEMS } from './problems.ts';
import { isMapping, Spelled, unspell } from './scalar.ts';

/** Takes whatever a file holds. */
export type Schema<Output> = v.GenericSchema<unknown, Output>;

/** What `checkShape` gives when there are findings: the parts that passed. */
export type Passed<Value> = Value extends readonly unknown[]
  ? Value
  : Value extends object
    ? { [Key in keyof Value]?: Passed<Value[Key]> }
    : Value;

type Issue = v.BaseIssue<unknown> & { readonly finding?: Finding };
type Outcome = v.OutputDataset<unknown, Issue>;

function findingsOf({ issues }: Outcome): Finding[] {
  return (issues ?? []).map(
    ({ finding, path = [], message, type }) =>
      finding ?? { path: path.map(({ key }) => key as number), message, showWritten: type === 'picklist' },
  );
}

function run(schema: v.GenericSchema, value: unknown): Outcome {
  return schema['~run']({ value }, { abortPipeEarly: true });
}

/** Checks data against a schema. `value` keeps what passed, so that further checks can run on that. */
export function checkShape<Output>(
  schema: Schema<Output>,
  input: unknown,
): { value: Passed<Output>; findings: Finding[] } {
  const outcome = run(schema, input);
  return { value: outcome.value as Passed<Output>, findings: findingsOf(outcome) };
}

/** Checks one member into `output`, and adds its findings under its key. */
type CheckMember = (key: string, schema: v.GenericSchema) => void;

function container<Output>(
  shape: v.GenericSchema,
  visit: (input: Record<string, unknown>, checkMember: CheckMember, findings: Finding[]) => void,
): Schema<Output> {
  function check({ value }: { value: unknown }): unknown {
    const input = value ?? {};
    const output: Record<string, unknown> = Object.create(null);
    const findings: Finding[] = [];
    if (isMapping(input)) {
      const checkMember: CheckMember = (key, schema) => {
        if (findings.length > MAX_PROBLEMS) return;
        const outcome = run(schema, Object.hasOwn(input, key) ? (input[key] ?? undefined) : undefined);
        const partlyGood = outcome.issues?.every((issue) => issue.finding) ?? true;
        if (partlyGood && outcome.value !== undefined) output[key] = outcome.value;
        for (const finding of findingsOf(outcome).slice(0, MAX_PROBLEMS + 1)) {
          findings.push({ ...finding, path: [key, ...finding.path] });
        }
      };
      visit(input, checkMember, findings);
    } else {
      findings.push({ path: [], message: 'must be a mapping of keys to values' });
    }
    if (!findings.length) return { typed: true, value: output };
    const issues = findings.map((finding) => ({
      kind: 'schema',
      type: shape.type,
      message: finding.message,
      finding,
    }));
    return { typed: false, value: output, issues };
  }
  return { ...shape, '~run': check } as Schema<Output>;
}

/** A mapping with fixed keys. A key without a value counts as absent. `hints` explains retired keys. */
export function section<const Entries extends v.ObjectEntries>(
  entries: Entries,
  hints: Readonly<Record<string, string>> = {},
): Schema<v.InferOutput<v.StrictObjectSchema<Entries, undefined>>> {
  const known = Object.keys(entries);
  return container(v.strictObject(entries), (input, checkMember, findings) => {
    for (const [key, schema] of Object.entries(entries)) {
      if (schema.type === 'optional' || (Object.hasOwn(input, key) && input[key] != null))
        checkMember(key, schema);
      else findings.push({ path: [key], message: 'is required', hint: `Add "${key}" with a value.` });
    }
    for (const key of Object.keys(input)) {
      if (Object.hasOwn(entries, key) || findings.length > MAX_PROBLEMS) continue;
      const listed = known.length ? `The keys here are ${known.join(', ')}.` : 'No keys are allowed here.';
      const hint = Object.hasOwn(hints, key) ? hints[key] : didYouMean(key, known) || listed;
      findings.push({ path: [key], message: 'is not a known key', hint, onKey: true });
    }
  });
}

/** A mapping from the author's own names. The keys in `fixed` are not names, and have their own schemas. */
export function mapOf<Output>(
  name: v.GenericSchema<string>,
  member: Schema<Output>,
  fixed: v.ObjectEntries = {},
): Schema<Record<string, Output>> {
  const shape = Object.keys(fixed).length ? v.objectWithRest(fixed, member) : v.record(name, member);
  return container(shape, (input, checkMember, findings) => {
    for (const key of Object.keys(input)) {
      const badName = run(name, key).issues?.[0];
      if (badName) findings.push({ path: [key], message: badName.message, onKey: true });
      checkMember(key, Object.hasOwn(fixed, key) ? (fixed[key] as v.GenericSchema) : member);
    }
  });
}

/** Gives a schema the sentence that editors show for its key. */
export function described<Described extends v.GenericSchema>(
  description: string,
  schema: Described,
): Described {
  // The converter to JSON Schema reads `pipe`; `v.pipe` itself would replace a container's `~run`.
  const steps = 'pipe' in schema ? (schema.pipe as unknown[]) : [schema];
  return { ...schema, description, pipe: [...steps, v.description(description)] };
}

/** An optional key, with the sentence that editors show for it. */
export function optional<Output>(
  description: string,
  schema: Schema<Output>,
): v.OptionalSchema<Schema<Output>, undefined> {
  return described(description, v.optional(schema));
}

/** Text. An unquoted number or boolean counts, as it was typed. */
export function text(): Schema<string> {
  const asTyped = (value: unknown): unknown =>
    value instanceof Spelled
      ? value.text
      : typeof value === 'number' || typeof value === 'boolean'
        ? String(value)
        : value;
  return v.pipe(v.unknown(), v.transform(asTyped), v.string('must be text'));
}

export function sizedText(maxBytes: number, minBytes = 1): Schema<string> {
  const fits = (value: string): boolean => value.length >= minBytes && byteLength(value) <= maxBytes;
  return v.pipe(text(), v.check(fits, `must be ${minBytes} to ${maxBytes} bytes long`));
}

/** An integer, or a string of digits. */
export function integer(min: number, max: number): Schema<number> {
  const message = min === max ? `must be ${min}` : `must be an integer from ${min} to ${max}`;
  const asNumber = (value: unknown): unknown =>
    typeof value === 'string' && /^-?\d+$/.test(value) ? Number(value) : unspell(value);
  return v.pipe(
    v.unknown(),
    v.transform(asNumber),
    v.number(message),
    v.integer(message),
    v.minValue(min, message),
    v.maxValue(max, message),
  );
}

export function boundedInteger([, min, max]: Bounds): Schema<number> {
  return integer(min, max);
}

/** A boolean, or one of the spellings that an environment variable may have. */
export function flag(): Schema<boolean> {
  function asBoolean(value: unknown): unknown {
    const word = typeof value === 'string' || typeof value === 'number' ? String(value) : '';
    if (/^(true|True|TRUE|t|T|1)$/.test(word)) return true;
    return /^(false|False|FALSE|f|F|0)$/.test(word) ? false : unspell(value);
  }
  return v.pipe(v.unknown(), v.transform(asBoolean), v.boolean('must be true or false'));
}

/** A duration string, left as it is for the option of the same name. Zero stands for the default. */
export function duration([, min, max]: Bounds): Schema<string> {
  function fits(value: string): boolean {
    const ms = parseDuration(value);
    return ms === 0 || (ms >= min && ms <= max);
  }
  return v.pipe(
    text(),
    v.check(fits, `must be a duration with a unit, such as "5s", from ${min} to ${max} ms`),
  );
}

export function choice<const Choice extends string>(choices: readonly Choice[]): Schema<Choice> {
  return v.picklist(choices, `must be one of ${choices.join(', ')}`) as Schema<Choice>;
}

export function listOf<Output>(member: Schema<Output>): Schema<Output[]> {
  return v.array(member, 'must be a list, such as [a, b]') as Schema<Output[]>;
}

/** A value that may be written as a list or as a mapping. Unlike a union, it keeps the chosen form's findings. */
export function listOrMapping<List, Mapping>(
  list: Schema<List>,
  mapping: Schema<Mapping>,
  message: string,
): Schema<List | Mapping> {
  const neither = v.never(message);
  const check = ({ value }: { value: unknown }): Outcome =>
    run(Array.isArray(value) ? list : isMapping(value) ? mapping : neither, value);
  return { ...v.union([list, mapping]), '~run': check } as Schema<List | Mapping>;
}

/** `true` or `false`, and no text that reads like one. */
export function boolean(): Schema<boolean> {
  return v.pipe(v.unknown(), v.transform(unspell), v.boolean('must be true or false'));
}
