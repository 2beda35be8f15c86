// Finds the trusts in a file, or says what to run to get a file that has some.
import { OperatorError } from '../base/errors/operator-error.js';
import { textOfFile } from '../base/files/durable-files.js';
import { quote } from '../base/text/text.js';
import { propertyOf, readClixml, type PsObject, type PsValue } from './clixml.js';
import { Trust, type TrustKind } from './trust.js';

const MAX_MEGABYTES = 256;

export const HOW_TO_EXPORT =
  'On the AD FS server, run "Get-AdfsRelyingPartyTrust | Export-Clixml rp.xml" and "Get-AdfsClaimsProviderTrust | Export-Clixml cp.xml".';

const OTHER_FORMS: readonly (readonly [RegExp, string])[] = [
  [/^$/, 'is empty'],
  [/^[[{]/, 'is JSON. ConvertTo-Json loses certificates and nested values'],
  [/^(#TYPE |"\w+"[,;\t]"|\w+[,;\t]\w+[,;\t])/, 'is CSV, which loses certificates and lists'],
  [/^\w+ +: |^\w.*\r?\n-{3,} /, 'is what Format-List or Format-Table shows, which wraps and cuts values'],
  [/^(@Rule|=>|\w+:\[)/i, 'holds claim rules, which "trustmint rp set --rules" takes'],
  [/^PK\cC\cD/, 'is a ZIP archive'],
  [/<Objects[\s>]/, 'is what ConvertTo-Xml writes'],
  [
    /<(\w+:)?Entit(y|ies)Descriptor\s/,
    'is federation metadata, which "trustmint issuer add --metadata" takes',
  ],
  [/<!DOCTYPE/i, 'has a DOCTYPE, which no export has'],
];

/** These have some of a relying party trust's properties, and no WS-Trust client can ask for them. */
const LOOKALIKES = /WebApi|NonClaimsAware|WebApplicationProxy/;

export function trustsIn(bytes: Buffer, path: string): Trust[] {
  if (bytes.length > MAX_MEGABYTES * 2 ** 20)
    throw new OperatorError(
      `${path} has more than ${MAX_MEGABYTES} MB. Export the trusts into several files.`,
    );
  const refusal = (problem: string): OperatorError =>
    new OperatorError(`${path} ${problem}. ${HOW_TO_EXPORT}`);
  const text = textOfFile(bytes, path);
  const start = text.trimStart().slice(0, 2000);
  if (!/^(#< CLIXML\s*|<\?xml\s[^>]*>\s*)?(<!--[^>]*-->\s*)*<Objs[\s/>]/.test(start))
    throw refusal(OTHER_FORMS.find(([form]) => form.test(start))?.[1] ?? 'is not what Export-Clixml writes');

  const trusts: Trust[] = [];
  const seen = new Set<PsValue>([null]);
  // -InputObject wraps the trusts in a list, and a script may put several lists into a hash table.
  const waiting = readClixml(text, path).reverse();
  for (let value = waiting.pop(); value !== undefined; value = waiting.pop()) {
    if (seen.has(value) || value === null) continue;
    seen.add(value);
    if (typeof value === 'string')
      throw refusal(
        /^[\w.]+Trust$/.test(value)
          ? "has only the name of a trust's type in the place of the trust, as -Depth was too low"
          : 'holds text in the place of a trust',
      );
    const kind = kindOf(value);
    if (kind) trusts.push(new Trust(kind, value, path));
    else if (value.items) for (const item of value.items.toReversed()) waiting.push(item);
    else throw refusal(whatElse(value));
  }
  return trusts;
}

function kindOf(object: PsObject): TrustKind | undefined {
  const isA = (name: RegExp): boolean => object.types.some((type) => name.test(type));
  const has = (name: string): boolean => propertyOf(object, name) !== undefined;
  if (!object.properties || isA(LOOKALIKES)) return undefined;
  // An object that a script has made with a trust's properties has no such type.
  if (isA(/ClaimsProviderTrust$/) || has('AcceptanceTransformRules')) return 'claims provider';
  return isA(/RelyingPartyTrust$/) || has('IssuanceTransformRules') || has('IssuanceAuthorizationRules')
    ? 'relying party'
    : undefined;
}

/** Only the type is named: cert.xml of Export-FederationConfiguration.ps1 may hold private keys. */
function whatElse({ types: [type = 'unknown'], properties }: PsObject): string {
  if (type.includes('.Internal.Format.')) return 'holds the output of Format-List or Format-Table';
  if (!properties && type.endsWith('Trust'))
    return 'has a trust without its properties, as -Depth was too low';
  const caution = /Certificate/i.test(`${type} ${[...(properties?.keys() ?? [])].join()}`)
    ? '. If it is cert.xml, it may hold private keys, so keep it safe'
    : '';
  return `holds an object of the type ${quote(type, 120)}, which is no relying party trust or claims provider trust${caution}`;
}
