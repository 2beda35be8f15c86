import type { Call } from '../base/call.js';
import { Refusal } from '../base/refusal.js';
import { quote } from '../base/text.js';
import type { Credential } from '../sts/authenticate.js';
import { child } from '../xml/tree.js';
import type { SoapMessage } from './envelope.js';
import { WSSE, WSU } from './namespaces.js';
import { requireFresh } from './timestamp.js';
import { readUsernameToken } from './username-token.js';

/** Checks the Timestamp and reads the credential, which nothing has verified yet. */
export function readSecurityHeader(
  { security }: SoapMessage,
  call: Call,
  skew: number,
): Credential | undefined {
  const timestamp = child(security, WSU, 'Timestamp');
  const usernameToken = child(security, WSSE, 'UsernameToken');
  const other = security?.children.find((part) => part !== timestamp && part !== usernameToken);
  if (other) throw new Refusal('unsupported_credential', `The Security header holds ${quote(other.name)}.`);
  if (timestamp) requireFresh(timestamp, call.now, skew);
  return usernameToken && readUsernameToken(usernameToken, call.now, skew);
}
