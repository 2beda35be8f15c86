// Seeded XML that varies all that exclusive canonicalization has a rule for.
import { randomFrom } from '../hardening/mutate.js';

// Case, accents and punctuation sort one way by locale and another by code point; the last two differ in UTF-16.
const NAMES = [
  ...'a A b B S ds Z z a1 a10 a2 a-b a.b a_b _a ab aB é É ß я 中 ns1 ns10 ns2'.split(' '),
  ...'constructor __proto__ toString script textarea CanonicalizationMethod InclusiveNamespaces'.split(' '),
  '\uff21',
  '\u{10400}',
];
// Some begin others, which shows a sorter that joins the namespace to the name.
const URIS = [
  ...'urn:a urn:ab urn:a:b urn:A urn:b urn:z http://example.com/ http://example.com/a'.split(' '),
  'http://example.com/a%20b?c=d#e',
  'http://www.w3.org/1999/xhtml',
];
const CHARACTERS = [
  ...'a Z 0 é 中 \u{1f600} \u0085 \u00a0 \u2028 \u2029 \ufffd \ufeff e\u0301 > ]] = / -- ?'.split(' '),
  ...'&amp; &lt; &gt; &quot; &apos; &#9; &#xA; &#xD; &#32; &#x85; &#x2028; &#x10FFFF; &amp;#xD; &amp;amp;'.split(
    ' ',
  ),
  ...[' ', '  ', '\t', '\n', '\r', '\r\n'],
];

export function xmlFrom(seed) {
  const { below, pick } = randomFrom(seed);
  const some = (most, make) => Array.from({ length: below(most + 1) }, make);
  const text = (extra) =>
    some(6, () => pick([...CHARACTERS, extra]))
      .join('')
      .replaceAll(']]>', ']] >');
  const quoted = () => (below(2) ? `"${text("'")}"` : `'${text('"')}'`);

  /** Declares up to `most` prefixes, which may hide outer ones, and may set or unset the default namespace. */
  function declarations(outer, most, { withDefault = true, reserved = [] } = {}) {
    const declared = new Map(some(most, () => [pick(NAMES), pick(URIS)]));
    for (const prefix of reserved) declared.delete(prefix);
    if (withDefault && below(3) === 0) declared.set('', pick(['', ...URIS]));
    const markup = Array.from(declared, ([prefix, uri]) => ` xmlns${prefix && ':'}${prefix}="${uri}"`);
    return { inScope: new Map([...outer, ...declared]), markup };
  }

  function element(outer, depth = 3) {
    const { inScope, markup } = declarations(outer, 4);
    const prefixes = ['', ...inScope.keys()];
    const qualified = (prefix, local) => (prefix ? `${prefix}:${local}` : local);
    const attributes = new Map(
      some(5, () => {
        const [prefix, local] = [pick(prefixes), pick(NAMES)];
        return [`${prefix && inScope.get(prefix)} ${local}`, ` ${qualified(prefix, local)}=${quoted()}`];
      }),
    );
    const parts = [...markup, ...attributes.values(), below(6) ? '' : ' xml:lang="en"'];
    const shuffled = parts.map((part) => [below(100), part]).sort(([a], [b]) => a - b);
    const name = qualified(pick(prefixes), pick(NAMES));
    const start = `<${name}${shuffled.map(([, part]) => part).join('')}${pick(['', ' ', '\n'])}`;
    const content = some(depth > 0 ? 4 : 1, () =>
      pick([
        () => `${text('"')}.`,
        () => `<![CDATA[${pick(['', '<&>', ' \n', '&amp;'])}]]>`,
        ...(depth > 0 ? [1, 2, 3].map(() => () => element(inScope, depth - 1)) : []),
      ])(),
    );
    return content[0] ? `${start}>${content.join('')}</${name}>` : `${start}/>`;
  }

  /** An InclusiveNamespaces element, or nothing. Its list may be empty, padded, or name prefixes that do not exist. */
  function inclusiveNamespaces(inScope) {
    const known = Array.from(inScope.keys(), (prefix) => prefix || '#default');
    const list = some(8, () => pick([...known, ...known, '#default', pick(NAMES)])).join(' ');
    return below(3)
      ? `<ec:InclusiveNamespaces xmlns:ec="http://www.w3.org/2001/10/xml-exc-c14n#" PrefixList="${list}"/>`
      : '';
  }

  return { below, prefix: () => pick(NAMES), declarations, element, inclusiveNamespaces };
}
