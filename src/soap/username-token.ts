import { decodeBase64 } from '../base/encoding.js';
import { Refusal } from '../base/refusal.js';
import { quote } from '../base/text.js';
import { after, DAY } from '../base/time.js';
import type { PasswordCredential } from '../sts/credential.js';
import { attribute, child, childText, textOf, type XmlElement } from '../xml/tree.js';
import { WSSE, WSU } from './namespaces.js';
import { requireFresh } from './timestamp.js';

const MAX_LENGTH = 1024;

/** With no Created there is no moment from which the message is too old, so its nonce is kept this long. */
const UNDATED_NONCE_MEMORY = DAY;

export function readUsernameToken(token: XmlElement, now: Date, skew: number): PasswordCredential {
  const name = childText(token, WSSE, 'Username');
  const passwordElement = child(token, WSSE, 'Password');
  // Exactly as sent: spaces may be part of it.
  const password = passwordElement?.children.length === 0 ? textOf(passwordElement) : '';
  if (!name) throw new Refusal('invalid_security_header', 'The UsernameToken has no Username.');
  if (!password) throw new Refusal('wrong_credentials', 'The UsernameToken has no password.');
  if (name.length > MAX_LENGTH || password.length > MAX_LENGTH) {
    throw new Refusal('limit_exceeded', `The user name or password is longer than ${MAX_LENGTH} characters.`);
  }
  // Old WCF writes the attribute with a prefix, and MSAL leaves it out.
  const type =
    attribute(passwordElement, 'Type') ?? attribute(passwordElement, 'Type', WSSE) ?? 'PasswordText';
  if (!/(^|[#:])PasswordText$/i.test(type.trim())) {
    throw new Refusal('unsupported_credential', `The password's Type is ${quote(type)}, not PasswordText.`);
  }
  const rememberUntil = child(token, WSU, 'Created')
    ? requireFresh(token, now, skew)
    : after(now, UNDATED_NONCE_MEMORY);
  const bytes = nonceOf(token);
  return { kind: 'password', name, password, nonce: bytes && { kind: 'nonce', bytes, rememberUntil } };
}

function nonceOf(token: XmlElement): Buffer | undefined {
  const text = childText(token, WSSE, 'Nonce');
  const bytes = text === undefined ? undefined : decodeBase64(text);
  if (text !== undefined && !bytes?.length)
    throw new Refusal('invalid_security_header', 'The Nonce is not base64.');
  return bytes;
}
