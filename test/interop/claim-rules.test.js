import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Budget } from '../../src/claims/rule-language/budget.js';
import { regexOf } from '../../src/claims/rule-language/regex/regex.js';
import { DETAILED_RULES, setRules } from '../support/claim-rules.js';
import { buildRequest, CLAIM, keyType, NS, REALM, tokenType } from '../support/requests.js';
import { serverForFile } from '../support/server.js';
import { newIdentity } from '../support/signing.js';
import { schemaErrors, xmlsecVerifies } from './verifiers.js';
import { wcfForFile } from './wcf.js';
import { wss4jForFile } from './wss4j.js';

const sts = serverForFile();
const wcf = wcfForFile();
const wss4j = wss4jForFile();

describe("patterns agree with .NET's Regex", () => {
  function ours(pattern, replacement, texts) {
    try {
      const regex = regexOf(pattern);
      return texts.map((text) => [
        regex.isMatch(text, new Budget()),
        regex.replace(text, replacement, new Budget()),
      ]);
    } catch (error) {
      if (error.name !== 'PatternError') throw error;
      return 'refused';
    }
  }

  async function expectSame(pattern, replacement, texts) {
    const { results = 'refused' } = await wcf.run({ command: 'pattern', pattern, replacement, texts });
    expect(ours(pattern, replacement, texts), pattern).toEqual(results);
  }

  const TEXTS = [
    '',
    'CORP\\dana',
    'Dana@Corp.Example\n',
    'S-1-5-21-1-513',
    'a]b-c {2}',
    'ÉéΣςıİK\u212a٣',
    'aa\nAB ab',
    'CN=x,OU=y',
  ];
  test.each(
    String.raw`^(?i)s-1-5-21-1-513$ ^(?i)dana@corp\.example$ ^(?i)corp\\dana$ -513$ (?<d>[^\\]+)\\(?<u>.+) (?'n'a)(b)?\k<n>?
      (?<2>a)(?<x>.)(.) (?i:é)|(?i)σ|k (?i)[^a-k] (?i)\p{Lu} \P{L} \w+\d \s|\x41|\u00e9|\cJ|\012 []a] [^]a] [a-z-[aeiou]] [\w-[\d]]
      [\d-z] [a\-z] [a-] a{2} a{,2} {2} a{2}{2} a** a*+ a{3,1} (?m)^.|$ (?s).\Z .\z \Aa \Ga \bA|b\B (?x)a#b (?n)(a)(?<x>a) a(?#c)*
      (?<=^CN=)[^,]+ (?<!a)a (?<=(\w+))\W (?=(a))\1 (?!a). (?>a+)a (a)|b\1 \2(a) (?i)(a)\1 a(?i)b|c (?-i)a (a (?<n>a)|(?<n>b) a) [a
      \q \_ \- \k \<n> (?P<n>a) [z-a] [a-\d] \ (?<=a+?)b a+? (|a)+ (a*)*b (?:) $^`.split(/\s+/),
  )('%s', (pattern) => expectSame(pattern, "<$0|$1|$2|${n}|${u}|$+|$$|$&|$`|$'|$9|${|$01>", TEXTS));

  test('on generated patterns', async () => {
    const atom = fc.constantFrom(
      ...String.raw`a b A . \w \W \d [ab] [^a] ^ $ \b (?i) (?-i) (?m) \n`.split(' '),
    );
    const { pattern } = fc.letrec((tie) => {
      const opening = fc.constantFrom('(', '(?:', '(?<n>', '(?>', '(?=', '(?!', '(?<=', '(?<!', '(?i:');
      const group = fc.tuple(opening, tie('pattern')).map(([start, body]) => `${start}${body})`);
      const quantifier = fc.constantFrom(
        '',
        '',
        '',
        '*',
        '+',
        '?',
        '*?',
        '+?',
        '??',
        '{2}',
        '{1,2}',
        '{0,2}?',
      );
      // Each round takes a character: .NET's own engines differ over the captures of a round that takes none.
      const repeated = fc
        .tuple(fc.constantFrom('a', 'b', '.'), tie('pattern'), quantifier)
        .map(([first, body, times]) => `(${first}(?:${body}))${times}`);
      const simple = fc.tuple(atom, quantifier).map((parts) => parts.join(''));
      const piece = fc.oneof(
        { maxDepth: 3, depthIdentifier: 'pattern' },
        { arbitrary: simple, weight: 4 },
        group,
        repeated,
      );
      const sequence = fc.array(piece, { maxLength: 3 }).map((pieces) => pieces.join(''));
      return { pattern: fc.array(sequence, { minLength: 1, maxLength: 2 }).map((parts) => parts.join('|')) };
    });
    const texts = fc.array(fc.string({ unit: fc.constantFrom(...'aaabbAB1 \n'), maxLength: 12 }), {
      minLength: 6,
      maxLength: 6,
    });
    await fc.assert(
      fc.asyncProperty(pattern, texts, (each, given) => expectSame(each, '<$0|$1|$2|${n}>', given)),
      { seed: 15, numRuns: Number(process.env.FUZZ_RUNS ?? 5000) },
    );
  });
});

describe.each(['saml2', 'saml11'])('a token in %s that rules have made', (format) => {
  const MAIL = 'http://example.com/mail';
  async function verified() {
    const { token } = await wcf.call(sts, { rst: tokenType(NS[format]) + keyType('Bearer') });
    const certificate = await sts.must(['keys', 'export']);
    expect(await xmlsecVerifies(token, certificate)).toBe(true);
    const message = buildRequest({ addressing: null, credential: token, body: '' });
    const java = await wss4j.serve(message, { ...(await newIdentity()), issuer: certificate });
    return { token, dotnet: await wcf.verify(sts, token, { format }), java };
  }

  test('is taken by .NET and Java with all its details', async () => {
    await setRules(sts, REALM, '--rules', DETAILED_RULES);
    const { dotnet, java } = await verified();
    expect(dotnet).toMatchObject({ claims: { [MAIL]: ['one', 'two', 'three'] } });
    expect(java).toMatchObject({ subject: 'a&b' });
  });

  test('is taken with no NameID, and is valid by the schema', async () => {
    await sts.must(['rp', 'set', REALM, '--name-id', 'none']);
    await setRules(sts, REALM, '--rules', `c:[Type == "${CLAIM.role}"] => issue(claim = c);`);
    const { token, dotnet, java } = await verified();
    expect([dotnet.claims[CLAIM.role], token.includes('alice')]).toEqual([['hr'], false]);
    expect(JSON.stringify(java)).toContain('"hr"');
    expect(
      await schemaErrors(token, format === 'saml11' ? 'cs-sstc-schema-assertion-1.1.xsd' : undefined),
    ).toBe('');
  });
});
