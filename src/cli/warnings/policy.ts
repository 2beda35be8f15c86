import { nearMiss, quote } from '../../base/text/text.js';
import { CLAIM_TYPES, shortNameOf } from '../../claims/claim-types.js';
import { NAME_ID_FORMATS, NO_NAME_ID, PAIRWISE } from '../../claims/name-id.js';
import { releasableTypes } from '../../claims/release.js';
import { typeMadeBy, typeReadBy } from '../../claims/rules.js';
import type { PolicyEdits } from '../../registry/manage-relying-parties.js';
import { ACCESS_RULES, type RelyingParty } from '../../registry/relying-party.js';
import type { Sts } from '../../request-context.js';
import type { Settings } from '../../settings/schema.js';
import { FORMATS } from '../../tokens/formats.js';
import { realmKeyOf } from '../../tokens/realms.js';
import { claimRuleWarnings } from './claim-rules.js';
import { ruleWarnings } from './rules.js';
import { readSupply, unsuppliedRoleWarnings, unsuppliedTypeWarnings, type Supply } from './supply.js';

const FORMAT_URIS: readonly string[] = Object.values(NAME_ID_FORMATS);

/** What can never work in a party's policy, as far as `edits` have a bearing on it. */
export async function policyWarnings(
  sts: Sts,
  party: RelyingParty,
  edits: PolicyEdits,
  knownSupply?: Supply,
): Promise<string[]> {
  const warnings: string[] = [];
  const changesClaims = edits.release ?? edits.rules;
  if (changesClaims ?? edits.requiredRoles ?? edits.nameIdSource) {
    const supply = knownSupply ?? (await readSupply(sts));
    if (changesClaims) {
      const made = party.rules.flatMap((rule) =>
        typeMadeBy(rule) === typeReadBy(rule) ? [] : (typeMadeBy(rule) ?? []),
      );
      const known = new Set([...supply.types, ...made]);
      warnings.push(...party.release.flatMap((type) => unsuppliedTypeWarnings('--release', type, known)));
      warnings.push(...ruleWarnings(party, supply));
    }
    for (const role of edits.requiredRoles ?? [])
      warnings.push(...unsuppliedRoleWarnings('--require-role', role, supply));
    if (edits.nameIdSource) warnings.push(...nameIdWarnings(party.nameIdSource, supply));
  }
  for (const name of ['issuanceRules', ...ACCESS_RULES] as const) {
    const [text, isIssuance] = [edits[name], name === 'issuanceRules'];
    const flag = isIssuance ? '--rules' : `--${name.replace('Rules', '-rules')}`;
    if (typeof text === 'string')
      warnings.push(
        ...claimRuleWarnings(flag, text, isIssuance ? 'issuance' : 'authorization', sts.settings.providers),
      );
  }
  if (edits.nameIdFormat) warnings.push(...nameIdFormatWarnings(edits.nameIdFormat, party.nameIdSource));
  if (changesClaims ?? edits.format) warnings.push(...saml11Warnings(party));
  if (
    (edits.validateCredentials ?? edits.allowImpersonation) &&
    party.validateCredentials &&
    party.allowImpersonation
  )
    warnings.push(
      '--allow-impersonation: if the service passes on the UsernameTokens that it is sent and asks for a token, it must refuse those with no password. Otherwise a name alone logs anybody in.',
    );
  warnings.push(...bareEncryptedDataWarnings(party, edits));
  const { certificate } = party;
  if (edits.encryptionCertificate && certificate) {
    if ((await sts.registry()).keys.some(({ publicKey }) => publicKey.equals(certificate.publicKey)))
      warnings.push(
        "--encryption-cert: that is Trustmint's own certificate, whose key the service does not have. Give the service's.",
      );
  }
  return warnings;
}

export function removalWarnings({ defaultRealm }: Settings, realm: string): string[] {
  return defaultRealm !== undefined && realmKeyOf(defaultRealm) === realmKeyOf(realm)
    ? [
        'The setting defaultRealm names it, so a request without AppliesTo is now refused. Change that setting, and restart the server.',
      ]
    : [];
}

export const fallsUnderNotice = (enclosing: string): string =>
  `Requests for it now get tokens for ${quote(enclosing)}, which its service takes only if it is set to that audience.`;

function bareEncryptedDataWarnings(party: RelyingParty, edits: PolicyEdits): string[] {
  if (!edits.bareEncryptedData) return [];
  if (!party.encrypt) return ['--bare-encrypted-data has no effect without --encrypt.'];
  return party.format === 'saml11'
    ? [
        '--bare-encrypted-data affects only requests for SAML 2.0. An encrypted SAML 1.1 token is always bare.',
      ]
    : [];
}

function nameIdWarnings(source: string, supply: Supply): string[] {
  if (source === CLAIM_TYPES.role) return ['--name-id: a user with no role, or with several, gets no token.'];
  if (source === PAIRWISE || source === NO_NAME_ID || supply.types.has(source)) return [];
  const problem = `--name-id: no user is known to have the claim ${quote(shortNameOf(source))}, and a user without it gets no token.`;
  if (nearMiss(source, [PAIRWISE]) ?? /^(persistent|transient|pseudonym|ppid)$/i.test(source))
    return [`${problem} Did you mean "${PAIRWISE}"?`];
  if (source.includes(':nameid-format:') || Object.hasOwn(NAME_ID_FORMATS, source.toLowerCase()))
    return [`${problem} Did you mean --name-id-format?`];
  const unsupplied = unsuppliedTypeWarnings('--name-id', source, supply.types);
  return unsupplied[0] || !supply.hasAllTypes ? unsupplied : [problem];
}

function nameIdFormatWarnings(format: string, source: string): string[] {
  if (format === NAME_ID_FORMATS.email && source === PAIRWISE)
    return ['--name-id-format: a pairwise NameID is no e-mail address. Did you mean "persistent"?'];
  const meant = FORMAT_URIS.includes(format) ? undefined : nearMiss(format, FORMAT_URIS);
  return meant
    ? [`--name-id-format: SAML has no format ${quote(format)}. Did you mean ${quote(meant)}?`]
    : [];
}

function saml11Warnings(party: RelyingParty): string[] {
  const renamed = party.rules.flatMap((rule) => ('rename' in rule ? rule.rename : []));
  return [...new Set(releasableTypes(party))]
    .filter((type) => !FORMATS[party.format].carriesClaimType(type) && !renamed.includes(type))
    .map(
      (type) =>
        `SAML 1.1 cannot carry the claim type ${quote(type)}, so a user who has it gets no token. Rename it to a URL, which has a slash.`,
    );
}
