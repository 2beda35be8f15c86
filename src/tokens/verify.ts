import { hash, type X509Certificate } from 'node:crypto';
import { decodeBase64 } from '../base/encoding.js';
import { quote } from '../base/text.js';
import { formatDuration } from '../base/time.js';
import { DSIG } from '../xml/algorithms.js';
import { parseXml } from '../xml/parse.js';
import { readSignature, SignatureError, type Signature } from '../xml/signature.js';
import { child, is, subtree, textOf, type XmlElement } from '../xml/tree.js';
import { verifySignature } from '../xml/verify.js';
import { InvalidToken, type Assertion } from './assertion.js';
import { readAssertion } from './read.js';

export interface Trusted {
  readonly certificate: X509Certificate;
}

/** Checks the signature against the trusted keys, and reads the assertion from the very bytes that it covers. */
export function verifyAssertion<Key extends Trusted>(
  token: XmlElement,
  trusted: readonly Key[],
): { assertion: Assertion; key: Key } {
  const signature = signatureOf(token, readAssertion(token).id);
  for (const key of candidateKeys(signature, trusted)) {
    const [signed] = verifySignature([token], signature, key.certificate.publicKey) ?? [];
    if (signed) return { assertion: readAssertion(parseXml(signed)), key };
  }
  const isIndented = token.content.some((part) => typeof part === 'string' && part.trim() === '');
  const cause = isIndented
    ? 'It has white space between its elements, so it was probably re-indented; pass it on as it came (in .NET, set PreserveWhitespace and do not format it).'
    : 'It was changed after it was signed, or signed with another key.';
  throw new InvalidToken('bad_signature', `The signature does not match the token. ${cause}`);
}

function signatureOf(token: XmlElement, id: string): Signature {
  const element = child(token, DSIG, 'Signature');
  if (!element) throw new InvalidToken('bad_signature', 'The token is not signed.');
  try {
    const signature = readSignature(element, 'enveloped');
    if (signature.references.map((reference) => reference.id).join(' ') !== id)
      throw new SignatureError('it must cover the assertion and nothing else');
    if (signature.usesSha1)
      throw new SignatureError('it uses SHA-1, and a token needs RSA with SHA-256 or better');
    return signature;
  } catch (error) {
    if (!(error instanceof SignatureError)) throw error;
    throw new InvalidToken('bad_signature', `The signature is not acceptable: ${error.message}.`);
  }
}

/** A certificate in the token only chooses among the trusted ones. It is compared as bytes, never parsed. */
function candidateKeys<Key extends Trusted>({ keyInfo }: Signature, trusted: readonly Key[]): readonly Key[] {
  const named = (keyInfo ? subtree(keyInfo) : [])
    .filter((part) => is(part, DSIG, 'X509Certificate'))
    .map((part) => decodeBase64(textOf(part)) ?? Buffer.alloc(0));
  if (!named[0]) return trusted;
  const keys = trusted.filter(({ certificate }) => named.some((der) => der.equals(certificate.raw)));
  if (keys[0]) return keys;
  const thumbprint = hash('sha1', named[0]).toUpperCase();
  throw new InvalidToken(
    'untrusted_key',
    `The token names a certificate that is not trusted (SHA-1 ${thumbprint}).`,
  );
}

/** The two tolerances are in milliseconds. */
export function checkTimes(assertion: Assertion, now: Date, early: number, late: number): void {
  const { notBefore, notOnOrAfter } = assertion;
  const untilStart = notBefore.getTime() - now.getTime();
  const sinceEnd = now.getTime() - notOnOrAfter.getTime();
  if (untilStart > early) {
    const detail = `The token is valid from ${notBefore.toISOString()}, ${formatDuration(untilStart)} from now.`;
    throw new InvalidToken('not_yet_valid', detail);
  }
  if (sinceEnd >= late) {
    throw new InvalidToken(
      'expired',
      `The token expired at ${notOnOrAfter.toISOString()}, ${formatDuration(sinceEnd)} ago.`,
    );
  }
}

export function isMeantFor(assertion: Assertion, isUs: (audience: string) => boolean): boolean {
  return assertion.audienceRestrictions.every((audiences) => audiences.some(isUs));
}

export function describeDestination({ audienceRestrictions, recipient }: Assertion): string {
  const audiences = quote(audienceRestrictions.flat().join(', '));
  return recipient === undefined ? audiences : `${audiences} at the Recipient ${quote(recipient)}`;
}
