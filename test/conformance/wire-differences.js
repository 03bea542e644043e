// The cases of wire.json where our rule is not the Go library's. Each entry turns the recorded lines
// into the ones that our rule asks for.
import { createHmac } from 'node:crypto';

/** For each line in order, the [recorded, ours] pairs to replace. A pair that does not apply is a mistake here. */
const edits =
  (...perLine) =>
  (lines) =>
    lines.map((line, index) =>
      (perLine[index] ?? []).reduce((text, [recorded, ours]) => {
        const edited = text.replace(recorded, () => ours);
        if (edited === text) throw new Error(`Line ${index} lacks ${recorded}`);
        return edited;
      }, line),
    );

/** In CEF, sets the value of `note`, the last field before the category. */
const notes = (...values) =>
  edits(...values.map((value) => (value ? [[/note=.* cat=/s, `note=${value} cat=`]] : [])));

const once = (lines) => lines.slice(0, 1);

const epochTimes = (lines) =>
  lines.map((line) =>
    line
      .replace('due_at=2026-01-15T09:00:00Z', 'due_at=2026-01-15T09:00:00.456Z')
      .replace('due_at=1999-12-31T23:59:59Z', 'due_at=1999-12-31T23:59:59.999Z')
      .replace(' start=2026-01-15T09:00:00Z', ' start=1768467600456')
      .replace(' end=1999-12-31T23:59:59Z', ' end=946684799999'),
  );

function resign(line, key) {
  const body = line.replace(/ _hmac=\w+$/, '');
  return `${body} _hmac=${createHmac('sha256', key).update(`${body}\n`).digest('hex')}`;
}

const asText = edits(
  [['"map[outer:map[inner:x]]"', String.raw`"{\"outer\":{\"inner\":\"x\"}}"`]],
  [['"[a true]"', String.raw`"[\"a\",true]"`]],
);

export const LOAD_FAILS = ['cef-vendor-256', 'hmac-enabled-key-missing', 'hmac-salt-unresolved-ref'];

/** By case name: a function of an output's recorded lines, the case and the output's name. */
export const OUR_LINES = {
  'omit-empty-drops-required-json': edits([
    ['"outcome":"success"', '"copies":0,"outcome":"success","renewed":false'],
  ]),
  'omit-empty-drops-required-cef': edits([['outcome=success', 'copies=0 outcome=success renewed=false']]),
  'omit-empty-keeps-empty-containers-json': edits([], [], [['"note":0,', '']]),
  'time-values-cef': epochTimes,
  'all-31-standard-fields-cef': epochTimes,
  'duration-ms-undeclared-strict-json': () => [
    '{"timestamp":"2026-01-15T10:30:00.123Z","event_type":"loan_opened","severity":5,"duration_ms":42,"app_name":"lendery","host":"desk-3","timezone":"UTC","pid":4242,"actor_id":"clerk-17","outcome":"success","title":"A Field Guide to Moss","barcode":null,"copies":null,"note":null,"event_category":"circulation"}',
  ],
  'category-not-emitted-multi-json': once,
  'event-listed-twice-json': once,
  'cef-header-control-cef': edits([['tab\there esc\x1b', 'tab here esc ']]),
  'floats-extreme-cef': (lines, { events }) =>
    lines.map((line, index) =>
      line.replace(/weight=\S+/, `weight=${JSON.stringify(events[index].fields.weight)}`),
    ),
  'arrays-cef': notes(
    '["maps","atlases"]',
    undefined,
    '[""]',
    '["a b","c"]',
    String.raw`["q\\"","\\u003cx\\u003e","k\=v","l\\nm","\\u2028","\\u0001",` + '"書"]',
  ),
  'maps-cef': notes(
    '{"aisle":"B","shelf":"4"}',
    '{}',
    '{"10":"x","9":"y","B":"u","a":"l"}',
    String.raw`{"k\\"\\u003c":"v\=1 \\u0026\\n",` + '"Ａ":"f","📚":"e"}',
  ),
  'unsupported-value-warn': asText,
  'unsupported-value-permissive': asText,
  'label-misses-undeclared-standard-json': edits([['"session_id":"s-5d1","source_ip":"192.0.2.7",', '']]),
  'label-misses-undeclared-standard-cef': edits([['session_id=s-5d1 src=192.0.2.7 ', '']]),
  'label-misses-standard-default-json': edits([['"source_host":"kiosk-2",', '']]),
  'label-misses-extra-permissive-json': edits([['"iban_tail":"4417","patron_phone":"555-0100",', '']]),
  'label-misses-extra-warn-json': edits([['"iban_tail":"4417","patron_phone":"555-0100",', '']]),
  'label-misses-extra-permissive-cef': edits([
    ['iban_tail=4417 ', ''],
    ['patron_phone=555-0100 ', ''],
  ]),
  'env-set-but-empty': edits([['"app_name":"lendery"', '"app_name":"lendery-fallback"']]),
  'cef-key-injection-cef': edits(
    [['x suser=root y', 'x_suser_root_y']],
    [['x\nCEF:0|a|b|1|forged|forged|10|y', 'x_CEF_0_a_b_1_forged_forged_10_y']],
    [[' =1', ' x_=1']],
  ),
  'cef-duplicate-keys-cef': edits([
    ['cat=tabby', 'x_cat=tabby'],
    ['msg=B-000417', 'x_msg=B-000417'],
    ['suser=root', 'x_suser=root'],
  ]),
  'cef-duplicate-hmac-version-cef': ([line]) => [
    resign(line.replace('_hmacVersion=k0', 'x__hmacVersion=k0'), 'moss-and-lichen-0123456789'),
  ],
  'cef-drops-colliding-fields-cef': edits([
    [
      'barcode=B-000417 cn1=B-000417',
      ['x_act', 'barcode', 'x_cn1', 'x_dtz', 'x_dvchost', 'x_dvcpid', 'x_rt']
        .map((key) => `${key}=B-000417`)
        .join(' '),
    ],
  ]),
};
