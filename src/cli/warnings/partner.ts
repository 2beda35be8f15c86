import { quote } from '../../base/text/text.js';
import { nameOf, weaknessOf } from '../../keys/certificate.js';
import type { PartnerEdits } from '../../registry/manage-partners.js';
import type { ProviderSettings } from '../../settings/providers.js';
import type { PartnerRow } from '../../store/tables/partners.js';
import type { MetadataDocument } from '../../wstrust/metadata/federation-reader.js';
import { dateWarnings, purposeWarnings } from './certificates.js';
import { claimRuleWarnings } from './claim-rules.js';
import { issuerWarnings } from './names.js';
import { typeAdvice } from './supply.js';

export function partnerWarnings(
  partner: PartnerRow,
  edits: PartnerEdits,
  providers: readonly ProviderSettings[],
): string[] {
  const warnings = edits.issuer === undefined ? [] : issuerWarnings(partner.issuer);
  if (edits.certificates?.length === 0)
    warnings.push('The partner has no certificate, so none of its tokens is taken.');
  if (edits.acceptanceRules)
    warnings.push(...claimRuleWarnings('--rules', edits.acceptanceRules, 'acceptance', providers));
  for (const type of edits.claimTypes ? partner.claimTypes : []) {
    const advice = typeAdvice(type, new Set());
    if (advice)
      warnings.push(`--claim: the partner would have to send the very type ${quote(type)}. ${advice}`);
  }
  return warnings;
}

export function metadataWarnings(metadata: MetadataDocument, path: string, now: Date): string[] {
  const { issuer, certificates, validUntil, otherEntities, rolesDiffer } = metadata;
  const warnings: string[] = [];
  if (validUntil && validUntil <= now)
    warnings.push(
      `${path} expired at ${validUntil.toISOString()} (validUntil), so its keys may be old. Fetch it again.`,
    );
  if (otherEntities > 0)
    warnings.push(
      `${path} holds several entities. Only ${quote(issuer)} is a token service, and only that is trusted.`,
    );
  if (rolesDiffer)
    warnings.push(
      `The roles in ${path} list different signing keys. All are trusted; to choose, give --issuer and --cert.`,
    );
  for (const certificate of certificates) {
    const weakness = weaknessOf(certificate);
    if (weakness)
      warnings.push(
        `${nameOf(certificate)} in ${path} has ${weakness}, and is left out. Tokens that it signs are refused.`,
      );
    else warnings.push(...dateWarnings(certificate, now), ...purposeWarnings(certificate, 'signing'));
  }
  return warnings;
}
