import { Refusal } from '../base/refusal.js';
import { authenticate, authenticateRelyingParty, type Credential } from '../sts/authenticate.js';
import { issue } from '../sts/issue.js';
import { useOnce } from '../sts/replay.js';
import type { Scope } from '../sts/scope.js';
import { validate } from '../sts/validate.js';
import { child, type XmlElement } from '../xml/tree.js';
import type { Content } from '../xml/write.js';
import { statusContent, statusTokenType, tokenContent } from './answer.js';
import type { Question } from './question.js';
import { readTokenRequest } from './token-request.js';

export interface Presented {
  readonly credential: Credential | undefined;
  readonly apiKey: string | undefined;
}

/** Gives the content of the RequestSecurityTokenResponse. */
export function perform(scope: Scope, question: Question, presented: Presented): Promise<Content> {
  if (question.operation === 'Issue') return performIssue(scope, question, presented);
  if (question.operation === 'Validate') return performValidate(scope, question, presented);
  throw new Refusal('unknown_operation');
}

async function performIssue(scope: Scope, question: Question, { credential }: Presented): Promise<Content> {
  const request = readTokenRequest(question);
  if (!credential) throw new Refusal('no_credential');
  const token = await issue(scope, await authenticate(scope, credential), request);
  return tokenContent(question, token, request.spellings);
}

async function performValidate(
  scope: Scope,
  question: Question,
  { credential, apiKey }: Presented,
): Promise<Content> {
  const target = targetOf(question);
  const party = authenticateRelyingParty(scope, apiKey ?? credential?.password, credential?.name);
  if (credential?.nonce) await useOnce(scope, credential.nonce);
  return [statusTokenType(question), statusContent(question, await validate(scope, () => target, party))];
}

function targetOf({ rst }: Question): XmlElement {
  const [token, second] = child(rst, rst.uri, 'ValidateTarget')?.children ?? [];
  if (!token || second) throw new Refusal('invalid_request', 'ValidateTarget must hold exactly one token.');
  return token;
}
