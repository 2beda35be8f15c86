import { Option, type Command } from 'commander';
import { NAME_ID_FORMATS } from '../../../claims/name-id.js';
import type { PolicyEdits } from '../../../registry/manage-relying-parties.js';
import { backdate, lifetime, nameIdFormat } from '../../../registry/policy-values.js';
import { DEFAULT_POLICY } from '../../../registry/relying-party.js';
import { userNamed } from '../../../registry/user-names.js';
import type { Sts } from '../../../request-context.js';
import { oneOf } from '../../../settings/values.js';
import { CIPHER_NAMES } from '../../../tokens/format.js';
import { FORMAT_NAMES, type FormatName } from '../../../tokens/formats.js';
import type { CipherName } from '../../../xml/encryption/encrypt.js';
import { SIGNATURE_PREFIXES, type SignaturePrefix } from '../../../xml/signature/sign.js';
import type { Cli } from '../../session.js';
import { listed, once, parsedAs, repeated } from '../../terminal/input.js';
import { certificatesFrom } from '../certificate-flags.js';
import { claimRulesFrom, rulesFrom } from '../rule-flags.js';

export interface PolicyFlags {
  readonly lifetime?: number;
  readonly backdate?: number;
  readonly format?: FormatName;
  readonly release?: string[];
  readonly rules?: string;
  readonly authorizationRules?: string;
  readonly delegationRules?: string;
  readonly impersonationRules?: string;
  readonly identifier?: string[];
  readonly enable?: boolean;
  readonly disable?: boolean;
  readonly nameId?: string;
  readonly nameIdFormat?: string;
  readonly requireRole?: string[];
  readonly encryptionCert?: string;
  readonly encrypt?: boolean;
  readonly cipher?: CipherName;
  readonly bareEncryptedData?: boolean;
  readonly signaturePrefix?: SignaturePrefix;
  readonly allowDelegation?: string[];
  readonly serviceAccount?: string[];
  readonly validateCredentials?: boolean;
  readonly allowImpersonation?: boolean;
  readonly allowUnprovenKey?: boolean;
}

/** `rp add` and `rp set` take the same flags. */
export function withPolicyFlags(command: Command): Command {
  return command
    .option('--lifetime <duration>', 'how long a token lasts (default: 1h)', parsedAs(lifetime))
    .option('--backdate <duration>', 'put NotBefore this far in the past (default: 0)', parsedAs(backdate))
    .option(
      '--format <format>',
      `if the request names none: ${FORMAT_NAMES.map((name) => (name === DEFAULT_POLICY.format ? `${name} (the default)` : name)).join(' or ')}`,
      parsedAs(oneOf(FORMAT_NAMES)),
    )
    .option(
      '--release <type>',
      'a claim type to release; may be repeated (default: name, email, role)',
      repeated,
    )
    .option(
      '--rules <file>',
      'rules that make the claims, in YAML or in the claim rule language of AD FS; or "none"',
      once,
    )
    .option('--authorization-rules <file>', 'claim rules that permit or deny a user; or "none"', once)
    .option(
      '--delegation-rules <file>',
      'claim rules that permit or deny the caller of ActAs; or "none"',
      once,
    )
    .option('--impersonation-rules <file>', 'the same for the caller of OnBehalfOf; or "none"', once)
    .option('--identifier <realm>', 'a further realm by which requests name it; may be repeated', repeated)
    .addOption(new Option('--disable', 'issue no tokens for it').conflicts('enable'))
    .option('--enable', 'issue tokens for it again')
    .option('--name-id <source>', 'the NameID: name (the default), pairwise, none, or a claim type')
    .option(
      '--name-id-format <format>',
      `its format: ${Object.keys(NAME_ID_FORMATS).join(', ')} or a URI`,
      parsedAs(nameIdFormat),
    )
    .option('--require-role <role>', 'issue only to users with one of these roles; may be repeated', repeated)
    .option('--encryption-cert <file>', "the service's certificate, which protects proof keys", once)
    .option('--encrypt', 'also encrypt the token to that certificate')
    .option('--no-encrypt', 'stop encrypting the token')
    .option(
      '--cipher <name>',
      `for --encrypt: ${CIPHER_NAMES.join(', ')} (default: the first)`,
      parsedAs(oneOf(CIPHER_NAMES)),
    )
    .option('--bare-encrypted-data', 'for --encrypt: leave out the EncryptedAssertion, for a Metro service')
    .option('--no-bare-encrypted-data', 'stop that')
    .option(
      '--signature-prefix <prefix>',
      'of the signature in a token: ds (the default), or none for gSOAP',
      parsedAs(oneOf(SIGNATURE_PREFIXES)),
    )
    .option(
      '--allow-delegation <realm>',
      'a service that may act for its users here; may be repeated',
      repeated,
    )
    .option(
      '--service-account <user>',
      'a user that this service logs in as, to validate and to delegate; may be repeated',
      repeated,
    )
    .option('--validate-credentials', "let this service have its callers' passwords and certificates checked")
    .option('--no-validate-credentials', 'stop that')
    .option('--allow-impersonation', "let this service get any user's token by name or certificate alone")
    .option('--no-allow-impersonation', 'stop that')
    .option('--allow-unproven-key', 'bind tokens for this service to a UseKey that did not sign the request')
    .option('--no-allow-unproven-key', 'stop that');
}

/** All that can be read before the installation is opened. */
export async function editsFrom(cli: Cli, flags: PolicyFlags): Promise<PolicyEdits> {
  const certificates = await certificatesFrom(
    flags.encryptionCert === undefined ? undefined : [flags.encryptionCert],
    'rsa',
    { cli, use: 'encryption' },
  );
  return {
    lifetime: flags.lifetime,
    backdate: flags.backdate,
    format: flags.format,
    release: listed(flags.release),
    ...(await rulesFrom(flags.rules)),
    authorizationRules: await claimRulesFrom(flags.authorizationRules, 'authorization', 'authorizationRules'),
    delegationRules: await claimRulesFrom(flags.delegationRules, 'authorization', 'delegationRules'),
    impersonationRules: await claimRulesFrom(flags.impersonationRules, 'authorization', 'impersonationRules'),
    identifiers: listed(flags.identifier),
    enabled: flags.disable ? false : flags.enable,
    nameIdSource: flags.nameId,
    // A new source brings its own format, unless one is named with it.
    nameIdFormat: flags.nameIdFormat ?? (flags.nameId === undefined ? undefined : null),
    requiredRoles: listed(flags.requireRole),
    encryptionCertificate: certificates && (certificates[0]?.raw.toString('base64') ?? null),
    encrypt: flags.encrypt,
    cipher: flags.cipher,
    bareEncryptedData: flags.bareEncryptedData,
    signaturePrefix: flags.signaturePrefix,
    delegators: listed(flags.allowDelegation),
    validateCredentials: flags.validateCredentials,
    allowImpersonation: flags.allowImpersonation,
    allowUnprovenKey: flags.allowUnprovenKey,
  };
}

export async function serviceAccountsFrom(
  sts: Sts,
  flags: PolicyFlags,
): Promise<PolicyEdits['serviceAccounts']> {
  const accounts = listed(flags.serviceAccount);
  return accounts && Promise.all(accounts.map((name) => userNamed(sts, name)));
}
