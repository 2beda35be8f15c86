// The user whom a partner's token names.
import { Refusal } from '../../base/errors/refusal.js';
import { quote } from '../../base/text/text.js';
import { after, earliest } from '../../base/time.js';
import { CLAIM_TYPES } from '../../claims/claim-types.js';
import {
  partnerSubjectOf,
  qualifiedName,
  type Asserted,
  type Principal,
} from '../../membership/principal.js';
import type { Partner } from '../../registry/partners.js';
import type { Settings } from '../../settings/schema.js';
import { InvalidToken, unsupported, type Assertion } from '../../tokens/assertion.js';
import { ACTOR_CLAIM } from '../../tokens/claim.js';

/** The user's name always begins with the partner's, whatever the token says. None of its claims is believed yet. */
export function principalFrom(
  partner: Partner,
  assertion: Assertion,
  now: Date,
  settings: Settings,
): Omit<Principal, 'roles' | 'claims'> & { readonly asserted: Asserted } {
  const { subject, claims } = assertion;
  const session = sessionOf(assertion, now, settings);
  const valueOf = (wanted: string): string | undefined => claims.find(({ type }) => type === wanted)?.value;
  const login = subject || (valueOf(CLAIM_TYPES.upn) ?? valueOf(CLAIM_TYPES.name) ?? '');
  if (login === '')
    throw unsupported(
      'The token names nobody: it has no NameID or NameIdentifier, and no upn or name claim.',
    );
  if (!/^\P{Cc}{1,512}$/u.test(login)) {
    throw unsupported(
      `The NameID, or the name in its place, must be one line of up to 512 characters, and is ${quote(login)}.`,
    );
  }
  if (valueOf(ACTOR_CLAIM) !== undefined)
    throw unsupported("A partner's token with an actor claim is not taken: the actor would be lost.");
  return {
    subject: partnerSubjectOf(partner.name, login),
    provider: partner.name,
    login,
    name: qualifiedName(partner.name, login),
    asserted: {
      roles: [],
      claims,
      nameId: subject ? { value: subject, format: assertion.subjectFormat } : undefined,
    },
    method: 'federated',
    pseudonymSalt: partner.pseudonymSalt,
    proxyRestriction: assertion.proxyRestriction,
    ...session,
  };
}

/** The session began with the login at the partner, and ends when the partner says so or `maxSession` is over. */
function sessionOf(
  assertion: Assertion,
  now: Date,
  { clockSkew, maxSession }: Settings,
): Pick<Principal, 'authenticatedAt' | 'sessionEnd'> {
  const { authenticatedAt, sessionEnd } = assertion;
  if (authenticatedAt > after(now, clockSkew))
    throw new InvalidToken(
      'not_yet_valid',
      `Its login is dated ${authenticatedAt.toISOString()}, in the future.`,
    );
  if (sessionEnd && sessionEnd <= now)
    throw new InvalidToken(
      'expired',
      `Its SessionNotOnOrAfter ended the session at ${sessionEnd.toISOString()}.`,
    );
  const start = earliest(authenticatedAt, now);
  if (after(start, maxSession) <= now) throw new Refusal('session_expired');
  return { authenticatedAt: start, sessionEnd: earliest(after(start, maxSession), sessionEnd) };
}
