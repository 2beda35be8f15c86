import { bearerOf } from '../base/http-headers.js';
import { Refusal } from '../base/refusal.js';
import type { SoapMessage } from '../soap/envelope.js';
import { readSecurityHeader, type SecurityHeader } from '../soap/security-header.js';
import type { Credential, Presented } from '../sts/credential.js';
import { isOurAddress } from '../sts/own-addresses.js';
import type { Scope } from '../sts/scope.js';
import { ENDPOINTS, type Endpoint } from './endpoints.js';
import type { Question } from './question.js';

/** Gathers what the caller shows, in the message and in HTTP, and checks that it is what the route is for. */
export function readPresented(
  scope: Scope,
  message: SoapMessage,
  question: Question,
  endpoint: Endpoint,
  authorization: string,
): Presented & SecurityHeader {
  const { sts, call, registry } = scope;
  if (/^(Negotiate|NTLM)\b/i.test(authorization)) throw new Refusal('windows_authentication');
  const policy = {
    skew: sts.settings.clockSkew,
    ignoreContext: question.operation === 'SCT/Renew',
    allowSha1: sts.settings.allowSha1,
    isOurAddress: (address: string) => isOurAddress(registry, address),
  };
  const { credential, possession, certificate } = readSecurityHeader(message, call, policy);
  // A relying party's key, and a context that was opened on some route, are good on all.
  if (credential && credential.kind !== 'context' && question.operation !== 'Validate')
    requireRoute(credential, question, endpoint);
  return { credential, possession, certificate, apiKey: bearerOf(authorization) };
}

function requireRoute({ kind }: Credential, { version }: Question, endpoint: Endpoint): void {
  if (endpoint.credential === 'any' || endpoint.credential === kind) return;
  const right = ENDPOINTS.findLast((other) => other.credential === kind && other.version === version);
  throw new Refusal(
    'wrong_endpoint',
    `A ${kind} goes to /trust${right?.path ?? ''}, not to /trust${endpoint.path}.`,
  );
}
