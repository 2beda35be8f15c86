import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readXml } from '../support/reply.js';
import { PASSWORD } from '../support/requests.js';
import { serverForFile } from '../support/server.js';
import { verifiesWithXmlCrypto } from '../support/signing.js';

const sts = serverForFile();

const codePoints = (min, max) => fc.integer({ min, max }).map((code) => String.fromCodePoint(code));
const awkward = [
  '<',
  '>',
  '&',
  '"',
  "'",
  ']]>',
  '<!--',
  '&amp;',
  '</AttributeValue>',
  '<ds:Signature ',
  '</ds:Signature>',
  '\r',
  '\n',
  '\r\n',
  '\t',
  ' ',
  '\u0085',
  '\u2028',
  '\u2029',
  '\uFEFF',
  '$&',
];
const xmlText = fc.string({
  unit: fc.oneof(
    fc.constantFrom(...awkward),
    codePoints(0x20, 0x17f),
    codePoints(0x20, 0xd7ff),
    codePoints(0xe000, 0xfffd),
    codePoints(0x10000, 0x10ffff),
  ),
});
const setClaims = (values) =>
  sts.run(['user', 'set', 'alice', ...values.map((value) => `--claim=urn:text=${value}`)]);

test('any text that XML can carry comes back equal, under a signature that xml-crypto verifies', async () => {
  const apiKey = await sts.addParty('urn:text', '--release', 'urn:text');
  const certificate = await sts.must(['keys', 'export']);

  await fc.assert(
    fc.asyncProperty(fc.array(xmlText, { minLength: 1, maxLength: 20, size: 'max' }), async (values) => {
      const expected = [...new Set(values.map((value) => value.replace(/\r\n?/g, '\n')))];
      expect((await setClaims(values)).code).toBe(0);
      const token = await sts.token({ appliesTo: 'urn:text' });

      expect(verifiesWithXmlCrypto(token, certificate)).toBe(true);
      expect(
        readXml(token)
          .all('AttributeValue')
          .map((node) => node.textContent),
      ).toEqual(expected);
      expect((await sts.validate(token, apiKey)).claims['urn:text']).toEqual(expected);
      // A change outside the signed part rules out the shortcut by digest, so the server verifies in full.
      const rewrapped = token.replace('<ds:SignatureValue>', '$&\n');
      expect((await sts.validate(rewrapped, apiKey)).claims['urn:text']).toEqual(expected);
    }),
    { seed: 2, numRuns: 40, examples: [[awkward], [['', ' ', ' a ']]] },
  );
});

test('other text is refused when it is stored', async () => {
  const unfit = fc.oneof(
    codePoints(0, 8),
    codePoints(0xe, 0x1f),
    codePoints(0xd800, 0xdfff),
    fc.constantFrom('\v', '\f', '\uFFFE', '\uFFFF'),
  );
  await fc.assert(
    fc.asyncProperty(xmlText, unfit, xmlText, async (before, character, after) => {
      const { code, stderr } = await setClaims([before + character + after]);
      expect([code, stderr]).toEqual([
        1,
        expect.stringMatching(/holds the character U\+[0-9A-F]{4}, which XML cannot carry/),
      ]);
    }),
    { seed: 3, numRuns: 25 },
  );
});

test('markup in a name or a role stays text', async () => {
  const name = 'x</NameID><NameID>admin';
  await sts.addUser(name, PASSWORD, '--role', '"/><Attribute Name="admin');
  const verdict = await sts.validate(await sts.token({ user: name }));
  expect([verdict.subject, Object.values(verdict.claims)]).toEqual([
    name,
    [[name], ['"/><Attribute Name="admin']],
  ]);
});
