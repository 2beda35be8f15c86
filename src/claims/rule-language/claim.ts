import type { Claim } from '../../tokens/claim.js';

/** A claim as the rules see it. */
export interface RuleClaim extends Claim {
  readonly issuer: string;
  readonly originalIssuer: string;
  readonly valueType: string;
  readonly properties?: ReadonlyMap<string, string> | undefined;
}

export const AD_AUTHORITY = 'AD AUTHORITY';
export const LOCAL_AUTHORITY = 'LOCAL AUTHORITY';
export const CLIENT_CONTEXT = 'CLIENT CONTEXT';
/** The issuers that stand for this service. */
export const OWN_AUTHORITIES: readonly string[] = [AD_AUTHORITY, LOCAL_AUTHORITY, 'SELF AUTHORITY'];

export const STRING_TYPE = 'http://www.w3.org/2001/XMLSchema#string';

const PROPERTY = 'http://schemas.xmlsoap.org/ws/2005/05/identity/claimproperties';

/** The properties that reach a token. */
export const PROPERTIES = {
  format: `${PROPERTY}/format`,
  nameQualifier: `${PROPERTY}/namequalifier`,
  spNameQualifier: `${PROPERTY}/spnamequalifier`,
  spProvidedId: `${PROPERTY}/spprovidedid`,
  attributeName: `${PROPERTY}/attributename`,
  displayName: `${PROPERTY}/displayname`,
} as const;

export function ruleClaim(type: string, value: string, issuer: string): RuleClaim {
  return { type, value, issuer, originalIssuer: issuer, valueType: STRING_TYPE, properties: undefined };
}
