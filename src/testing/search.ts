// Looks for an event, and explains a miss. Assertions and matchers share it.
import { didYouMean, quote } from '../core/text.ts';
import type { RecordedEvent } from './recorded-event.ts';
import { isMatcher, sameValue, show } from './values.ts';

const MAX_LISTED = 50;

/** A numbered list of events, for a person. */
export function describeEvents(events: readonly RecordedEvent[], limit = MAX_LISTED): string {
  if (!events.length) return 'No events were recorded.';
  const lines = events.slice(0, limit).map((event, index) => `\n  ${index + 1}. ${event.describe()}`);
  const more = events.length > limit ? `\n  … and ${events.length - limit} more` : '';
  return `Recorded events (${events.length}):${lines.join('')}${more}`;
}

/** A record's key, whether it is among the fields or one of the three beside them. */
function written(event: RecordedEvent, name: string): unknown {
  if (name === 'event_type') return event.type;
  if (name === 'timestamp') return event.timestamp?.toISOString();
  return name === 'severity' ? event.severity : event.field(name);
}

function difference(event: RecordedEvent, name: string, expected: unknown): string {
  const value = written(event, name);
  const hint = value === undefined ? didYouMean(name, Object.keys(event.fields)) : '';
  return `\n  - ${name}: ${show(expected)}\n  + ${name}: ${value === undefined ? '(absent)' : show(value)}${hint}`;
}

export interface Search {
  readonly found: boolean;
  /** Why that is a failure, for a test that expected the opposite. */
  explain(): string;
}

/** Looks for an event of `type` that has all of `fields`. */
export function search(events: readonly RecordedEvent[], type: string, fields: object = {}): Search {
  if (typeof type !== 'string') throw new TypeError('The event type must be a string.');
  // A Map or a promise has no entries of its own, and so would match any event.
  if (Object.prototype.toString.call(fields) !== '[object Object]')
    throw new TypeError('The expected fields must be an object.');
  if (isMatcher(fields))
    throw new TypeError('Give the expected fields as a plain object: those that it leaves out are ignored.');
  const pairs = Object.entries(fields);
  const [nearest] = events
    .map((event, index) => ({ event, number: index + 1 }))
    .filter(({ event }) => event.type === type)
    .map((each) => ({
      ...each,
      wrong: pairs.filter(([name, value]) => !sameValue(written(each.event, name), value)),
    }))
    .sort((left, right) => left.wrong.length - right.wrong.length);
  const found = nearest?.wrong.length === 0;

  function verdict(): string {
    const wanted = `event ${quote(type)}${pairs.length ? ` with ${show({ ...fields })}` : ''}`;
    if (found) return `Expected no ${wanted}, but event ${nearest.number} is one.`;
    if (!nearest) {
      const hint = didYouMean(type, new Set(events.map((event) => event.type)));
      return `Expected an ${wanted}, but none has that type.${hint}`;
    }
    const lines = nearest.wrong.map(([name, value]) => difference(nearest.event, name, value));
    return `Expected an ${wanted}.\n\nThe nearest is event ${nearest.number} (- expected, + recorded):${lines.join('')}`;
  }
  return { found, explain: () => `${verdict()}\n\n${describeEvents(events)}` };
}
