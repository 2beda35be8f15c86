/** A small seeded generator (xorshift), so that a failing case can be made again. */
export function randomFrom(seed) {
  let state = (seed * 2654435761) | 1;
  const below = (limit) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) % Math.max(1, limit);
  };
  return { below, pick: (items) => items[below(items.length)] };
}

const SNIPPETS = [
  '<',
  '>',
  '&',
  '"',
  "'",
  ',',
  ';',
  '\t',
  '\r',
  '\n',
  ' ',
  '\0',
  '$',
  '=',
  '%',
  '\\',
  '\xff',
  '\xc2\x85',
  '\xe2\x80\xa8',
  '\xef\xbb\xbf',
  '<!---->',
  '<?x?>',
  '<![CDATA[',
  ']]>',
  '&#0;',
  '&#xD;',
  '&#x10FFFF;',
  '&amp;',
  '<x/>',
  ' xmlns=""',
  ' xmlns:s="urn:x"',
  ' xmlns:__proto__="urn:x"',
  ' Id="_0"',
  ' xml:lang="x"',
  '\r\n--',
];
const VALUES = [
  '',
  ' ',
  '0',
  '-1',
  '1e9',
  '99999999999999999999',
  'AAAA',
  '====',
  'true',
  'admin',
  '__proto__',
  'constructor',
  '#',
  'urn:x',
  'https://[',
  'https://%zz/%',
  '0000-00-00T00:00:00Z',
  '9999-12-31T23:59:59.9999999-23:59',
  '0000-01-01T00:00:00+23:59',
  '&#9;&#10;&#13;',
  '\xf0\x9f\x98\x80'.repeat(150),
  'A'.repeat(3000),
  '<x>y</x>',
];

const splice = (text, at, length, inserted = '') => text.slice(0, at) + inserted + text.slice(at + length);

function replaceOne(text, pattern, random, replacement) {
  const match = random.pick([...text.matchAll(pattern)]);
  return match ? splice(text, match.index, match[0].length, replacement(match[0])) : text;
}

/** A whole element, from its start tag to the next end tag of that name. */
function someElement(text, random) {
  const start = random.pick([...text.matchAll(/<([\w:]+)[^<>]*>/g)]);
  const end =
    start &&
    (start[0].endsWith('/>')
      ? start.index + start[0].length
      : text.indexOf(`</${start[1]}>`, start.index) + start[1].length + 3);
  return start && end > start.index
    ? { at: start.index, markup: text.slice(start.index, end) }
    : { at: 0, markup: '' };
}

const ON_BYTES = [
  (text, { below }) => splice(text, below(text.length), 1, String.fromCharCode(below(256))),
  (text, { below, pick }) => splice(text, below(text.length), 0, pick(SNIPPETS)),
  (text, { below }) => splice(text, below(text.length), 1 + below(12)),
  (text, { below }) => text.slice(0, below(text.length)),
  (text, random) => replaceOne(text, /\d/g, random, () => String(random.below(10))),
];

// Most changes to bytes end at the parser, so these keep the XML well-formed and reach what lies behind it.
const ON_XML = [
  (text, random) => replaceOne(text, /(?<=>)[^<]+(?=<)/g, random, () => random.pick(VALUES)),
  (text, random) => replaceOne(text, /(?<==")[^"]*(?=")/g, random, () => random.pick(VALUES)),
  (text, random) => replaceOne(text, / [\w:]+="[^"]*"/g, random, () => ''),
  (text, random) =>
    replaceOne(text, />/g, random, () => `>${random.pick([' ', '\n', '<!---->', '<x/>', 'x'])}`),
  ...[() => '', (markup) => markup + markup, (markup) => `<x>${markup}</x>`].map(
    (change) => (text, random) => {
      const { at, markup } = someElement(text, random);
      return splice(text, at, markup.length, change(markup));
    },
  ),
  ...[true, false].map((keep) => (text, random) => {
    const { at, markup } = someElement(text, random);
    return replaceOne(keep ? text : splice(text, at, markup.length), />/g, random, () => `>${markup}`);
  }),
];

/** One to three changes to valid input. */
export function mutate(input, random) {
  let text = Buffer.from(input).toString('latin1');
  const changes = text.includes('</') ? [...ON_BYTES, ...ON_XML, ...ON_XML] : ON_BYTES;
  for (let count = random.pick([1, 1, 2, 3]); count > 0; count--) text = random.pick(changes)(text, random);
  return Buffer.from(text, 'latin1');
}
