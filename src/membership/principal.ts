import { foldName } from '../base/text/text.js';
import type { Profile } from '../claims/release.js';
import type { AuthenticationMethod, NameId, ProxyRestriction } from '../tokens/assertion.js';

/** Enough to find a user again. */
export interface UserRef {
  /** Stays with the user, and is never shared between providers or partners. */
  readonly subject: string;
  /** The name of a provider, or of a partner. */
  readonly provider: string;
  /** The name that the provider knows the user by. */
  readonly login: string;
}

/** A user who has proved who they are. */
export interface Principal extends UserRef, Profile {
  readonly method: AuthenticationMethod;
  readonly authenticatedAt: Date;
  /** Set if the proof was a token: nothing that is got with it may last longer. */
  readonly sessionEnd?: Date | undefined;
  /** The services that act for the user, the latest first. */
  readonly actors?: readonly string[] | undefined;
  /** What the proof stood on, beside the user. All that is got with it ends when one of these does. */
  readonly grounds?: readonly string[] | undefined;
  /** That of the token with which the user was proved. */
  readonly proxyRestriction?: ProxyRestriction | undefined;
  /** That of the user's partner, if any. */
  readonly pseudonymSalt?: string | undefined;
  readonly asserted?: Asserted | undefined;
}

/** What a partner has said of its user. It is stored with tokens, since we cannot look the user up. */
export interface Asserted extends Pick<Profile, 'roles' | 'claims'> {
  readonly nameId?: NameId | undefined;
}

/** The name of the provider whose users are in Trustmint's own database. */
export const LOCAL = 'local';

export const subjectOf = (provider: string, id: string): string => `${provider}:${id}`;

/** A provider's name holds no slash, so no user of a provider can have this subject. */
export const partnerSubjectOf = (partner: string, id: string): string => subjectOf(`partner/${partner}`, id);

/** For a partner's user: the partner, and the subject in the form that all its spellings have in common. */
export function partnerUserOf(subject: string): { partner: string; comparable: string } | undefined {
  const [, partner, login = ''] = /^partner\/([^:]+):(.*)/s.exec(subject) ?? [];
  return partner === undefined
    ? undefined
    : { partner, comparable: partnerSubjectOf(partner, foldName(login.trim())) };
}

/** The name that relying parties see. A local name holds no backslash, so nobody else can pass for a local user. */
export const qualifiedName = (provider: string, login: string): string =>
  provider === LOCAL ? login : `${provider}\\${login}`;
