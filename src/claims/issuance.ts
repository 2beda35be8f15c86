// Sorts what issuance rules have issued into the parts of a token, as AD FS does.
import { Refusal } from '../base/errors/refusal.js';
import { characterUnfitForXml, printable, quote } from '../base/text/text.js';
import type { NameId } from '../tokens/assertion.js';
import type { AttributeDetails, Claim } from '../tokens/claim.js';
import { ADFS_TYPES, CLAIM_TYPES, isAttributeType } from './claim-types.js';
import { runRulesFor, type LoggedInUser, type RuleEnvironment } from './input-claims.js';
import { authenticationClaims } from './requested.js';
import { whyNotIssuable } from './rule-language/check.js';
import { OWN_AUTHORITIES, PROPERTIES, type RuleClaim } from './rule-language/claim.js';
import { labelOf } from './rule-language/syntax.js';
import type { Candidate } from './rules.js';
import { storableText } from './storable.js';

export interface Issuance {
  readonly claims: readonly Candidate[];
  readonly nameId: (NameId & { readonly origin: string }) | undefined;
  /** An authentication method that the rules name in the place of ours. */
  readonly methodUri: string | undefined;
}

export async function issueByRules(
  user: LoggedInUser,
  rules: string,
  environment: RuleEnvironment,
): Promise<Issuance> {
  const claims = new Map<string, Candidate>();
  const nameIds = new Map<string, NonNullable<Issuance['nameId']>>();
  const methods = new Set<string>();
  for (const { claim, rule } of await runRulesFor(user, rules, environment)) {
    const origin = labelOf(rule);
    const { type, value } = expressible(claim, origin);
    if (type === CLAIM_TYPES.nameidentifier) {
      const nameId = nameIdFrom(claim, value);
      nameIds.set(JSON.stringify(nameId), { ...nameId, origin });
    } else if (type === ADFS_TYPES.authenticationMethod) methods.add(value);
    else if (isAttributeType(type)) {
      const details = attributeDetailsOf(claim);
      const key = `${type}\n${details ? JSON.stringify(details) : ''}\n${value}`;
      if (!claims.has(key)) claims.set(key, { type, value, origin, ...(details && { details }) });
    } else if (type === ADFS_TYPES.deny)
      // A type that is worked out could not be seen when access was decided.
      throw new Refusal('access_denied', undefined, `Denied by ${printable(origin)}.`);
  }
  if (methods.size > 0) for (const { value } of authenticationClaims(user)) methods.delete(value);
  const [nameId, secondNameId] = nameIds.values();
  if (nameId && (secondNameId ?? nameId.value.trim() === '')) {
    const origins = [...new Set(Array.from(nameIds.values(), ({ origin }) => printable(origin)))];
    const problem = secondNameId
      ? `${nameIds.size} different NameIDs, and a token can have only one`
      : 'an empty NameID';
    throw new Refusal(
      'claim_rule_failed',
      undefined,
      `By ${origins.join(' and ')}, the user gets ${problem}.`,
    );
  }
  const [methodUri, secondMethod] = methods;
  if (methodUri !== undefined && (secondMethod !== undefined || !URL.canParse(methodUri)))
    throw new Refusal(
      'claim_rule_failed',
      undefined,
      'The authentication method that the rules issue must be one URI.',
    );
  return { claims: [...claims.values()], nameId, methodUri };
}

/** Throws unless a token can hold the claim. A directory's values, and types that are worked out, are new here. */
export function expressible({ type, value, originalIssuer, properties }: RuleClaim, origin: string): Claim {
  const unfit = characterUnfitForXml(
    properties
      ? [type, value, originalIssuer, ...properties.values()].join(' ')
      : `${type} ${value} ${originalIssuer}`,
  );
  const reason = unfit
    ? `XML cannot carry the character ${unfit} in ${quote(type)}.`
    : whyNotIssuable(type, 'issuance');
  if (reason)
    throw new Refusal(
      'claim_not_expressible',
      "One of the user's claims cannot stand in a token.",
      `In ${printable(origin)}: ${reason}`,
    );
  return { type, value: value.includes('\r') ? storableText(value, 'A value') : value };
}

const propertyOf = ({ properties }: RuleClaim, name: keyof typeof PROPERTIES): string | undefined =>
  properties?.get(PROPERTIES[name]) || undefined;

function nameIdFrom(claim: RuleClaim, value: string): NameId {
  return {
    value,
    format: propertyOf(claim, 'format'),
    nameQualifier: propertyOf(claim, 'nameQualifier'),
    spNameQualifier: propertyOf(claim, 'spNameQualifier'),
    spProvidedId: propertyOf(claim, 'spProvidedId'),
  };
}

function attributeDetailsOf(claim: RuleClaim): AttributeDetails | undefined {
  const nameFormat = propertyOf(claim, 'attributeName');
  const friendlyName = propertyOf(claim, 'displayName');
  const originalIssuer = OWN_AUTHORITIES.includes(claim.originalIssuer) ? undefined : claim.originalIssuer;
  return (nameFormat ?? friendlyName ?? originalIssuer)
    ? { nameFormat, friendlyName, originalIssuer }
    : undefined;
}
