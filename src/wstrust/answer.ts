import { ADDRESSING_10 } from '../soap/dialect.js';
import { WSSE, WSSE11 } from '../soap/namespaces.js';
import { writeReply, type SoapReply } from '../soap/reply.js';
import { createdAndExpires } from '../soap/timestamp.js';
import type { IssuedToken } from '../sts/issue.js';
import { FORMATS } from '../tokens/formats.js';
import type { Verdict } from '../tokens/verdict.js';
import { element, type Content, type Xml } from '../xml/write.js';
import type { Question } from './question.js';
import type { AppliesTo, Spellings } from './token-request.js';
import { requestType } from './versions.js';

/**
 * The only way to a WS-Trust reply. It takes no Action, version or wrapping: they follow from the question,
 * so they cannot be wrong. `bareReplies` is for CXF's stock WSDL, which wraps only the reply to Issue.
 */
export function writeAnswer(
  question: Question,
  content: Content,
  now: Date,
  bareReplies: boolean,
): SoapReply {
  const { dialect, version, operation, context } = question;
  const declaration = { 'xmlns:t': version.namespace };
  const isWrapped = version.wrapsReplies && (operation === 'Issue' || !bareReplies);
  // WCF fails on a Context that it did not send.
  const response = element(
    't:RequestSecurityTokenResponse',
    { ...(!isWrapped && declaration), Context: context },
    content,
  );
  const body = isWrapped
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
    element('t:RequestedAttachedReference', null, reference),
    element('t:RequestedUnattachedReference', null, reference),
    element('t:TokenType', null, spellings.tokenType ?? FORMATS[token.format].namespace),
    element('t:RequestType', null, requestType(version, operation)),
    element('t:KeyType', null, spellings.keyType ?? version.bearerKeyType),
  ];
}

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

export function writeAppliesTo({ address, policyNamespace, addressingNamespace }: AppliesTo): Xml {
  const declaration = { 'xmlns:wsa': addressingNamespace ?? ADDRESSING_10.namespace };
  const reference = element('wsa:EndpointReference', declaration, element('wsa:Address', null, address));
  return element('wsp:AppliesTo', { 'xmlns:wsp': policyNamespace }, reference);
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
