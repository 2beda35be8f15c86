// What claim rules are told of a user and a request.
import { Refusal } from '../base/errors/refusal.js';
import { printable } from '../base/text/text.js';
import type { AuthenticationMethod } from '../tokens/assertion.js';
import type { Claim } from '../tokens/claim.js';
import { ADFS_TYPES, CLAIM_TYPES, WINDOWS_TYPES } from './claim-types.js';
import { allClaimsOf, type Profile, type WindowsLogon } from './release.js';
import { authenticationClaims } from './requested.js';
import { isVerdict } from './rule-language/check.js';
import { AD_AUTHORITY, CLIENT_CONTEXT, LOCAL_AUTHORITY, ruleClaim } from './rule-language/claim.js';
import type { AttributeStore } from './rule-language/directory-query.js';
import { ruleSetOf, typesReadBy, type RuleSet } from './rule-language/rule-set.js';
import { runRules, type IssuedClaim } from './rule-language/run.js';
import { labelOf } from './rule-language/syntax.js';

export interface LoggedInUser extends Profile {
  readonly method: AuthenticationMethod;
  readonly authenticatedAt: Date;
}

export interface RuleEnvironment {
  readonly store: AttributeStore;
  /** The client's. */
  readonly address: string;
}

export async function runRulesFor(
  user: LoggedInUser,
  text: string,
  { store, address }: RuleEnvironment,
): Promise<IssuedClaim[]> {
  const ruleSet = ruleSetOf(text);
  const issuer = user.issuer ?? LOCAL_AUTHORITY;
  if (issuer === AD_AUTHORITY && user.logon) requireKnown(ruleSet, user.logon);
  const input = [
    ...(user.accepted ?? claimsOf(user).map(({ type, value }) => ruleClaim(type, value, issuer))),
    ...authenticationClaims(user).map(({ type, value }) => ruleClaim(type, value, issuer)),
  ];
  // Only on demand, or a rule that passes everything on would put it into tokens.
  const context = ruleSet.typesRead.has(ADFS_TYPES.clientIp)
    ? [ruleClaim(ADFS_TYPES.clientIp, address, CLIENT_CONTEXT)]
    : [];
  const isUsersToSay = ({ type }: Claim): boolean => !isVerdict(type) && type !== ADFS_TYPES.clientIp;
  return runRules(ruleSet, [...input.filter(isUsersToSay), ...context], store);
}

/** For a user of Active Directory, just what AD FS has: with more, the same rules would issue more. */
function claimsOf(user: LoggedInUser): Claim[] {
  if (user.issuer !== AD_AUTHORITY || !user.logon) return allClaimsOf(user);
  const { claims } = user.logon;
  const name = claims.find(({ type }) => type === WINDOWS_TYPES.accountName)?.value ?? user.name;
  return [{ type: CLAIM_TYPES.name, value: name }, ...claims];
}

/** A deny rule would not fire on a claim that could not be read. A condition that names no type may match any. */
function requireKnown({ rules }: RuleSet, { unknown }: WindowsLogon): void {
  for (const [type, cause] of unknown) {
    const reader = rules.find((rule) =>
      rule.conditions.some((condition) =>
        typesReadBy({ ...rule, conditions: [condition] }).every((named) => named.toLowerCase() === type),
      ),
    );
    if (reader)
      throw new Refusal(
        'claim_rule_failed',
        undefined,
        `In ${printable(labelOf(reader))}, the claim ${type} is needed, but ${cause}.`,
      );
  }
}
