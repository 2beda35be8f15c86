// A relying party as "rp show" prints it, and as "apply" takes it back.
import { asLines } from '../../claims/rule-language/rule-set.js';
import { rulesAsLines } from '../../claims/rules-file.js';
import { thumbprintOf } from '../../keys/certificate.js';
import type { RelyingPartyRow } from '../../store/tables/relying-parties.js';
import { ACCESS_RULES, partyOf } from '../relying-party.js';
import { exactDuration } from './entries.js';

export type View = Record<string, string | number | boolean | null | readonly string[]>;

export function publicView(row: RelyingPartyRow): View {
  const policy = partyOf(row);
  return {
    realm: row.realm,
    ...(policy.identifiers[0] && { identifiers: policy.identifiers }),
    ...(!policy.enabled && { enabled: false }),
    lifetime: exactDuration(policy.lifetime),
    backdate: exactDuration(policy.backdate),
    release: policy.release,
    rules: rulesAsLines(policy),
    nameId: policy.nameIdSource,
    nameIdFormat: policy.nameIdFormat,
    requiredRoles: policy.requiredRoles,
    ...Object.fromEntries(
      ACCESS_RULES.flatMap((name) => (policy[name] === null ? [] : [[name, asLines(policy[name])]])),
    ),
    format: policy.format,
    encryptionCertificate: policy.certificate ? thumbprintOf(policy.certificate) : null,
    encrypt: policy.encrypt,
    cipher: policy.cipher,
    bareEncryptedData: policy.bareEncryptedData,
    signaturePrefix: policy.signaturePrefix,
    allowDelegation: policy.delegators,
    serviceAccounts: policy.serviceAccounts.map(({ name }) => name),
    validateCredentials: policy.validateCredentials,
    allowImpersonation: policy.allowImpersonation,
    allowUnprovenKey: policy.allowUnprovenKey,
    ...(policy.removedRealms[0] && { removedRealms: policy.removedRealms }),
    apiKeys: row.apiKeyHashes.length,
  };
}
