import { SECURE_CONVERSATION, WSSE, WSSE11, WSU } from '../soap/namespaces.js';
import { writeReply, type SoapReply } from '../soap/reply.js';
import { createdAndExpires } from '../soap/timestamp.js';
import type { IssuedToken } from '../sts/issue.js';
import type { KeyType, SharedKey } from '../sts/proof.js';
import { FORMATS } from '../tokens/formats.js';
import type { Verdict } from '../tokens/verdict.js';
import { element, selfClosing, type Content, type Xml } from '../xml/write.js';
import { writeAppliesTo } from './applies-to.js';
import { keyTypeOf } from './key-request.js';
import type { Question } from './question.js';
import type { Spellings } from './token-request.js';
import { isWrapped, requestType, type TrustVersion } from './versions.js';

/**
 * The only way to a WS-Trust reply. It takes no Action, version or wrapping: they follow from the question,
 * so they cannot be wrong.
 */
export function writeAnswer(
  question: Question,
  content: Content,
  now: Date,
  bareReplies: boolean,
): SoapReply {
  const { dialect, version, operation, context } = question;
  const declaration = { 'xmlns:t': version.namespace };
  const wrapped = isWrapped(version, operation, bareReplies);
  // WCF fails on a Context that it did not send.
  const response = element(
    't:RequestSecurityTokenResponse',
    { ...(!wrapped && declaration), Context: context },
    content,
  );
  const body = wrapped
    ? element('t:RequestSecurityTokenResponseCollection', declaration, response)
    : response;
  return writeReply(dialect, version.replyActions[operation], body, now);
}

/** Windows Identity Foundation throws on any child that it does not know, so nothing else is echoed. */
export function tokenContent(
  { version, operation }: Question,
  token: IssuedToken,
  spellings: Spellings,
): Content {
  const reference = tokenReference(token);
  return [
    element('t:Lifetime', null, createdAndExpires(token.issuedAt, token.expiresAt)),
    spellings.appliesTo && writeAppliesTo(spellings.appliesTo),
    element('t:RequestedSecurityToken', null, token.xml),
    token.proof.type === 'symmetric' && sharedKeyContent(version, token.proof.shared),
    element('t:RequestedAttachedReference', null, reference),
    element('t:RequestedUnattachedReference', null, reference),
    element('t:TokenType', null, spellings.tokenType ?? FORMATS[token.format].namespace),
    element('t:RequestType', null, requestType(version, operation)),
    element('t:KeyType', null, keyTypeUri(version, token.proof.type, spellings.keyType)),
  ];
}

function keyTypeUri(
  { namespace, bearerKeyType }: TrustVersion,
  type: KeyType,
  asked: string | undefined,
): string | undefined {
  if (keyTypeOf(asked) === type) return asked;
  return { bearer: bearerKeyType, symmetric: `${namespace}/SymmetricKey`, public: `${namespace}/PublicKey` }[
    type
  ];
}

/** WCF demands exactly the parts that fit its entropy mode, which shows only in how it asked. */
function sharedKeyContent({ namespace }: TrustVersion, shared: SharedKey): Content {
  const secret = (bytes: Buffer, type: string): Xml =>
    element('t:BinarySecret', { Type: `${namespace}/${type}` }, bytes.toString('base64'));
  return [
    shared.origin === 'server' && element('t:RequestedProofToken', null, secret(shared.key, 'SymmetricKey')),
    shared.origin === 'combined' && [
      element('t:RequestedProofToken', null, element('t:ComputedKey', null, `${namespace}/CK/PSHA1`)),
      element('t:Entropy', null, secret(shared.serverEntropy, 'Nonce')),
    ],
    element('t:KeySize', null, String(shared.key.length * 8)),
  ];
}

export function contextContent(
  { version }: Question,
  context: { id: string; shared: SharedKey; issuedAt: Date; expiresAt: Date },
): Content {
  const conversation = SECURE_CONVERSATION[version.segment];
  const type = `${conversation}/sct`;
  const localId = context.id.replace('urn:uuid:', 'sct-');
  const token = element(
    'c:SecurityContextToken',
    { 'xmlns:c': conversation, 'xmlns:u': WSU, 'u:Id': localId },
    element('c:Identifier', null, context.id),
  );
  const reference = (URI: string): Xml =>
    element(
      'o:SecurityTokenReference',
      { 'xmlns:o': WSSE },
      selfClosing('o:Reference', { URI, ValueType: type }),
    );
  return [
    element('t:TokenType', null, type),
    element('t:RequestedSecurityToken', null, token),
    element('t:RequestedAttachedReference', null, reference(`#${localId}`)),
    element('t:RequestedUnattachedReference', null, reference(context.id)),
    element('t:Lifetime', null, createdAndExpires(context.issuedAt, context.expiresAt)),
    sharedKeyContent(version, context.shared),
  ];
}

/** Windows Identity Foundation reads only the start tag, and stumbles over an end tag. */
export const CANCELLED = selfClosing('t:RequestedTokenCancelled');

export function statusTokenType({ version }: Question): Xml {
  return element('t:TokenType', null, `${version.namespace}/RSTR/Status`);
}

export function statusContent({ version }: Question, verdict: Verdict): Xml {
  return element(
    't:Status',
    null,
    element('t:Code', null, `${version.namespace}/status/${verdict.valid ? 'valid' : 'invalid'}`),
    !verdict.valid && element('t:Reason', null, `${verdict.reason}: ${verdict.detail}`),
  );
}

/** A KeyIdentifier, because .NET rejects a wsse:Reference to an assertion. */
function tokenReference({ id, format }: IssuedToken): Xml {
  const { profileType, referenceType } = FORMATS[format];
  return element(
    'o:SecurityTokenReference',
    { 'xmlns:k': WSSE11, 'xmlns:o': WSSE, 'k:TokenType': profileType },
    element('o:KeyIdentifier', { ValueType: referenceType }, id),
  );
}
