import { decodeBase64, decodeText } from '../base/encoding.js';
import { Refusal } from '../base/refusal.js';
import { quote } from '../base/text.js';
import { XENC } from '../xml/algorithms.js';
import { decodeXml, parseXml } from '../xml/parse.js';
import { hasDuplicateId, is, subtree, type XmlElement } from '../xml/tree.js';
import type { Assertion } from './assertion.js';
import { FORMAT_NAMES, FORMATS, SAML11, SAML2, type FormatName } from './formats.js';
import { malformed } from './reading.js';
import { readSaml11 } from './saml11-reader.js';
import { readSaml2 } from './saml2-reader.js';

const READERS: Readonly<Record<FormatName, (assertion: XmlElement) => Assertion>> = {
  saml2: readSaml2,
  saml11: readSaml11,
};

export const isAssertion = (element: XmlElement): boolean => is(element, [SAML2, SAML11], 'Assertion');

export const isEncryptedToken = (element: XmlElement): boolean =>
  is(element, SAML2, 'EncryptedAssertion') || is(element, XENC, 'EncryptedData');

/** Parses a token that is given as XML or as base64 of XML. */
export function parseToken(token: Buffer | string, charset?: string): XmlElement {
  return refusalsAsMalformed(() => parseXml(xmlOfToken(token, charset)));
}

export function xmlOfToken(token: Buffer | string, charset?: string): string {
  return refusalsAsMalformed(() => {
    const text = typeof token === 'string' ? token.replace(/^\uFEFF/, '') : decodeXml(token, charset);
    if (text.includes('<')) return text;
    const decoded = decodeBase64(text);
    if (!decoded || !decodeText(decoded, 'latin1')?.includes('<')) {
      throw malformed('The token is neither XML nor base64 of XML.');
    }
    return decodeXml(decoded);
  });
}

/** Reads what a token says, believing none of it. */
export function readAssertion(token: XmlElement): Assertion {
  if (isEncryptedToken(token))
    throw malformed("The token is encrypted. Decrypt it with the relying party's key first.");
  const format = FORMAT_NAMES.find((name) => is(token, FORMATS[name].namespace, 'Assertion'));
  if (!format) throw malformed(`The token is ${quote(token.name)}, not a SAML Assertion.`);
  const parts = subtree(token);
  if (parts.some((part) => part.hadComment))
    throw malformed('The token holds a comment, which no signature covers.');
  if (parts.some((part) => part !== token && isAssertion(part)))
    throw malformed('The token holds a second assertion.');
  if (hasDuplicateId(parts)) throw malformed('Two elements of the token have the same ID.');
  return refusalsAsMalformed(() => READERS[format](token));
}

/** A bad token is an answer, not a fault. */
function refusalsAsMalformed<T>(read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw error instanceof Refusal ? malformed(error.problem) : error;
  }
}
