import { defineTaxonomy } from '../../src/core/index.ts';

/** One definition with a field of every kind, for the tests of types and of generated files. */
export const SHOP = {
  version: 1,
  categories: {
    emit_event_category: true,
    billing: ['invoice_paid'],
    access: { severity: 7, events: ['login', 'delete'] },
  },
  sensitivity: { labels: { pii: { description: 'Identifies a person', fields: ['email', 'source_ip'] } } },
  events: {
    invoice_paid: {
      description: 'An invoice\n  was settled',
      fields: {
        actor_id: { required: true },
        cents: { type: 'int', required: true },
        currency: { enum: ['eur', 'usd'] },
        email: { type: 'string', labels: ['pii'] },
        ledger: { type: 'int64' },
        rate: { type: 'float64' },
        late: { type: 'bool' },
        due: { type: 'time' },
        wait: { type: 'duration' },
        before: { type: 'json' },
        note: null,
      },
    },
    login: { fields: { outcome: { enum: ['success', 'failure'] }, email: { required: true } } },
    delete: {},
    ping: null,
  },
};

export const shop = defineTaxonomy(SHOP);
