import { Refusal } from '../base/errors/refusal.js';
import { after, earliest } from '../base/time.js';
import { findAgain, profileOf } from '../membership/directory.js';
import { qualifiedName, type Asserted, type Principal, type UserRef } from '../membership/principal.js';
import type { RequestContext } from '../request-context.js';
import type { AuthenticationMethod, ProxyRestriction } from '../tokens/assertion.js';
import { believedClaims } from './tokens/partner-claims.js';

/** A principal as it is stored with a token or a security context. Times are in milliseconds. */
export interface StoredPrincipal extends UserRef {
  readonly method: AuthenticationMethod;
  readonly authenticatedAt: number;
  readonly sessionEnd?: number | undefined;
  readonly actors?: readonly string[] | undefined;
  readonly asserted?: Asserted | undefined;
  /** That of the token that was shown, before the step to the token that this is stored with. */
  readonly proxyRestriction?: ProxyRestriction | undefined;
}

export function toStoredPrincipal(principal: Principal): StoredPrincipal {
  const { subject, provider, login, method, actors, asserted } = principal;
  return {
    subject,
    provider,
    login,
    method,
    authenticatedAt: principal.authenticatedAt.getTime(),
    sessionEnd: principal.sessionEnd?.getTime(),
    actors,
    asserted,
    proxyRestriction: principal.proxyRestriction,
  };
}

/** Looks the user up again, so that roles and claims are today's and a disabled user gets nothing. */
export async function reloadPrincipal(
  context: RequestContext,
  identity: StoredPrincipal,
): Promise<Principal> {
  const { sts, registry } = context;
  const { subject, provider, login, method, actors, asserted } = identity;
  const session = {
    method,
    actors,
    proxyRestriction: identity.proxyRestriction,
    authenticatedAt: new Date(identity.authenticatedAt),
    sessionEnd: identity.sessionEnd === undefined ? undefined : new Date(identity.sessionEnd),
  };
  const partner = registry.partners.find(({ name }) => name === provider);
  if (asserted && partner) {
    return {
      subject,
      provider,
      login,
      name: qualifiedName(provider, login),
      ...(await believedClaims(context, partner, asserted)),
      pseudonymSalt: partner.pseudonymSalt,
      ...session,
    };
  }
  const account = asserted ? undefined : await findAgain(sts.membership.directory, identity);
  if (!account) throw new Refusal('user_gone');
  return { ...profileOf(account), ...session };
}

/** A token that is got with an earlier one belongs to the same session, however often that is repeated. */
export function inSessionOf(
  { sts }: RequestContext,
  identity: StoredPrincipal,
  principal: Principal,
): Principal {
  const authenticatedAt = new Date(identity.authenticatedAt);
  const sessionEnd = earliest(after(authenticatedAt, sts.settings.maxSession), principal.sessionEnd);
  return { ...principal, authenticatedAt, sessionEnd };
}
