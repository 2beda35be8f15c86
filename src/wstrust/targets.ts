import { Refusal } from '../base/refusal.js';
import { WSSE } from '../soap/namespaces.js';
import type { Delegation } from '../sts/delegation.js';
import type { Target } from '../sts/renew-and-cancel.js';
import { idOfEncrypted } from '../tokens/encrypted.js';
import { isEncryptedToken } from '../tokens/read.js';
import { attribute, child, childText, is, type XmlElement } from '../xml/tree.js';
import type { Question } from './question.js';
import { TRUST_NAMESPACES } from './versions.js';

function onlyTokenIn(holder: XmlElement | undefined, name: string): XmlElement {
  const [token, second] = holder?.children ?? [];
  if (!token || second) throw new Refusal('invalid_request', `${name} must hold exactly one token.`);
  const embedded = child(token, WSSE, 'Embedded');
  return embedded ? onlyTokenIn(embedded, name) : token;
}

export function tokenToValidate({ rst }: Question): XmlElement {
  return onlyTokenIn(child(rst, rst.uri, 'ValidateTarget'), 'ValidateTarget');
}

export function readTarget({ rst }: Question, name: 'RenewTarget' | 'CancelTarget'): Target {
  const token = onlyTokenIn(child(rst, rst.uri, name), name);
  if (isEncryptedToken(token)) return idOfEncrypted(token) ?? '';
  if (!is(token, WSSE, 'SecurityTokenReference')) return token;
  return (
    childText(token, WSSE, 'KeyIdentifier') ??
    attribute(child(token, WSSE, 'Reference'), 'URI')?.replace(/^#/, '') ??
    ''
  );
}

/** ActAs is in the 1.4 namespace, also inside a February 2005 request. */
export function readDelegation({ rst }: Question): Delegation | undefined {
  const [actAs, onBehalfOf] = [
    child(rst, TRUST_NAMESPACES, 'ActAs'),
    child(rst, TRUST_NAMESPACES, 'OnBehalfOf'),
  ];
  if (actAs && onBehalfOf) throw new Refusal('invalid_request', 'The request has both ActAs and OnBehalfOf.');
  const kind = actAs ? 'ActAs' : 'OnBehalfOf';
  return (actAs ?? onBehalfOf) && { kind, token: onlyTokenIn(actAs ?? onBehalfOf, kind) };
}
