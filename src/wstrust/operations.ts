import { Refusal } from '../base/refusal.js';
import { after, earliest } from '../base/time.js';
import type { SecurityHeader } from '../soap/security-header.js';
import { apiKeyHashIn, authenticateParty } from '../sts/api-keys.js';
import { authenticate } from '../sts/authenticate.js';
import { closeContext, openContext, type Opener } from '../sts/contexts.js';
import type { Presented } from '../sts/credential.js';
import { delegate, exchange } from '../sts/delegation.js';
import { issue, partyFor } from '../sts/issue.js';
import { cancel, renew } from '../sts/renew-and-cancel.js';
import type { Scope } from '../sts/scope.js';
import { validate } from '../sts/validate.js';
import type { Content } from '../xml/write.js';
import { cancelledContent, contextContent, statusContent, statusTokenType, tokenContent } from './answer.js';
import { agreeOnContextKey } from './key-request.js';
import { parameterText, type Question } from './question.js';
import { readDelegation, readTarget, requireTargetIs, tokenToValidate } from './targets.js';
import { readTokenRequest } from './token-request.js';
import type { Operation } from './versions.js';

/** Gives the content of the RequestSecurityTokenResponse. */
type Perform = (scope: Scope, question: Question, presented: Presented & SecurityHeader) => Promise<Content>;

const performIssue: Perform = async (scope, question, presented) => {
  const request = readTokenRequest(question, presented.certificate);
  const delegation = readDelegation(question);
  // So that a failed login is on record with what it asked for.
  scope.call.known.realm = request.appliesTo?.slice(0, 256);
  const caller = await authenticate(scope, presented);
  const party = partyFor(scope, request.appliesTo);
  const grant = delegation
    ? await delegate(scope, caller, party, delegation)
    : ({ event: 'issue', user: caller } as const);
  return tokenContent(
    question,
    await issue(scope, grant, party, request, presented.possession),
    request.spellings,
  );
};

const performValidate: Perform = async (scope, question, presented) => {
  const token = tokenToValidate(question);
  const wantsStatus = parameterText(question, 'TokenType')?.endsWith('/RSTR/Status') ?? true;
  const request = wantsStatus ? undefined : readTokenRequest(question, presented.certificate);
  const service = await authenticateParty(scope, presented);
  const verdict = await validate(scope, token, service);
  if (!request || !verdict.valid) return [statusTokenType(question), statusContent(question, verdict)];

  const party = partyFor(scope, request.appliesTo ?? service.realm);
  const issued = await issue(
    scope,
    await exchange(scope, service, party, verdict.id),
    party,
    request,
    presented.possession,
  );
  return [tokenContent(question, issued, request.spellings), statusContent(question, verdict)];
};

const performRenew: Perform = async (scope, question, presented) => {
  const target = readTarget(question, 'RenewTarget');
  const request = readTokenRequest(question, presented.certificate);
  const token = await renew(scope, await authenticate(scope, presented), target, request);
  return tokenContent(question, token, { ...request.spellings, appliesTo: undefined });
};

const performCancel: Perform = async (scope, question, presented) => {
  const target = readTarget(question, 'CancelTarget');
  await cancel(scope, await authenticate(scope, presented), target);
  return cancelledContent(question);
};

/** To renew a context WCF shows its credential again, so renewing is the same as opening. */
const performHandshake: Perform = async (scope, question, presented) => {
  const shared = agreeOnContextKey(question);
  const apiKeyHash = apiKeyHashIn(scope, presented);
  let opener: Opener;
  let expiresAt = after(scope.call.now, scope.sts.settings.maxSession);
  if (apiKeyHash) {
    await authenticateParty(scope, presented);
    opener = { apiKeyHash };
  } else {
    const caller = await authenticate(scope, presented);
    opener = { user: caller, tokenId: caller.credentialToken };
    expiresAt = earliest(expiresAt, caller.credentialEnd);
  }
  const id = await openContext(scope, opener, shared.key, expiresAt);
  return contextContent(question, { id, shared, issuedAt: scope.call.now, expiresAt });
};

const performClose: Perform = async (scope, question, { credential, possession }) => {
  if (credential?.kind !== 'context')
    throw new Refusal('unknown_context', 'A context is closed by a message that is signed with it.');
  requireTargetIs(question, credential.id);
  await closeContext(scope, credential.id, possession);
  return cancelledContent(question);
};

export const PERFORM: Readonly<Record<Operation, Perform>> = {
  Issue: performIssue,
  Validate: performValidate,
  Renew: performRenew,
  Cancel: performCancel,
  SCT: performHandshake,
  'SCT/Renew': performHandshake,
  'SCT/Cancel': performClose,
};
