// Compares the claim types and roles that a policy asks for with those that users can have.
import { foldName, nearMiss, quote } from '../../base/text/text.js';
import { CLAIM_TYPES, claimTypeOf, shortNameOf } from '../../claims/claim-types.js';
import { isUsualType, typeKnownAs, typeMisspeltAs } from '../../claims/likely-type.js';
import { logonTypesOf, schemaOf } from '../../membership/providers/ldap/presets.js';
import type { Sts } from '../../request-context.js';
import type { ProviderSettings } from '../../settings/providers.js';
import { listPartners, type PartnerRow } from '../../store/tables/partners.js';
import { readUsersInSum } from '../../store/tables/user-summary.js';

export interface Supply {
  readonly types: ReadonlySet<string>;
  readonly roles: readonly string[];
  /** False while there are no users, or where a provider or partner may bring others. */
  readonly hasAllTypes: boolean;
  readonly hasAllRoles: boolean;
}

export function typesOfProvider(provider: ProviderSettings): string[] {
  if (provider.type === 'ldap') {
    const schema = schemaOf(provider);
    return [...Object.keys(schema.claims).map(claimTypeOf), ...logonTypesOf(schema)];
  }
  return provider.type === 'sql' ? Object.keys(provider.claims).map(claimTypeOf) : [];
}

/** `partners` take the place of the stored ones. */
export async function readSupply(
  { database, settings: { providers } }: Sts,
  partners?: readonly PartnerRow[],
): Promise<Supply> {
  const { hasUsers, roles, claimTypes } = await readUsersInSum(database);
  const asserted = (partners ?? (await listPartners(database))).flatMap((partner) => partner.claimTypes);
  const provided = providers.flatMap(typesOfProvider);
  return {
    types: new Set([CLAIM_TYPES.name, CLAIM_TYPES.role, ...claimTypes, ...asserted, ...provided]),
    roles,
    hasAllTypes: (hasUsers || provided.length > 0) && providers.every(({ type }) => type !== 'module'),
    hasAllRoles:
      hasUsers && providers.every(({ type }) => type === 'database') && !asserted.includes(CLAIM_TYPES.role),
  };
}

export const didYouMean = (meant: string): string => `Did you mean ${quote(shortNameOf(meant))}?`;

const ONE_AT_A_TIME = 'A comma or semicolon does not make a list here: give each by itself.';
const isList = (text: string): boolean => /[^,;][,;]\s*[^,;\s]/.test(text) && !text.includes('=');

export const listAdvice = (text: string): string | undefined => (isList(text) ? ONE_AT_A_TIME : undefined);

/** The likely meaning of a type that is not among `known`, if it looks like a mistake. */
export function typeAdvice(type: string, known: ReadonlySet<string>): string | undefined {
  if (known.has(type) || isUsualType(type)) return undefined;
  if (isList(type)) return ONE_AT_A_TIME;
  const meant = typeKnownAs(type) ?? typeMisspeltAs(type, known);
  return meant && didYouMean(meant);
}

/** For a type that a policy reads. A URI that is like no other may be for users who are yet to come. */
export function unsuppliedTypeWarnings(place: string, type: string, known: ReadonlySet<string>): string[] {
  const isUnknownWord = !known.has(type) && !type.includes(':');
  const advice =
    typeAdvice(type, known) ??
    (isUnknownWord
      ? `The short names are ${Object.keys(CLAIM_TYPES).join(', ')}; other types are written in full.`
      : undefined);
  return advice ? [`${place}: no user is known to have a claim of the type ${quote(type)}. ${advice}`] : [];
}

const hasRole = (roles: readonly string[], role: string): boolean =>
  roles.some((each) => foldName(each) === foldName(role));

/** The likely meaning of a role that is not among `known`, if it looks like a mistake. */
export function roleAdvice(role: string, known: readonly string[]): string | undefined {
  if (hasRole(known, role)) return undefined;
  if (isList(role)) return ONE_AT_A_TIME;
  // Windows writes a group as DOMAIN\name or CN=name,…, and roles here are the name alone.
  const bare =
    /^CN=([^,]+),/i.exec(role)?.[1] ?? role.replace(/^.*\\/, '').replace(/^["'“”„‘’\s]+|["'“”‘’\s]+$/g, '');
  const meant = known.find((each) => hasRole([each], bare)) ?? nearMiss(role, known);
  if (meant) return `Did you mean ${quote(meant)}?`;
  return role === role.trim() ? undefined : 'The space around it is part of its name.';
}

export function unsuppliedRoleWarnings(
  place: string,
  role: string,
  { roles, hasAllRoles }: Supply,
): string[] {
  if (hasRole(roles, role)) return [];
  const advice = role.includes('*') ? 'A * is no wildcard here.' : roleAdvice(role, roles);
  if (!advice && !hasAllRoles) return [];
  const remedy = advice ?? 'Give it to one with "trustmint user set NAME --role".';
  return [`${place}: no user in the database has the role ${quote(role)}. ${remedy}`];
}
