// The properties of AD FS 2.0 to 2022 that are not carried over: which do not matter, and what to say of the rest.
import { quote } from '../base/text/text.js';
import { textOf, type PsValue } from './clixml.js';
import type { Finding, Trust, TrustKind } from './trust.js';

interface Remark {
  readonly names: readonly string[];
  readonly level: Finding['level'];
  readonly reason: string;
  /** A value that is not worth a word. */
  readonly usual?: RegExp;
}

const IRRELEVANT = [
  // AD FS's own records, and descriptions that decide nothing.
  'ObjectIdentifier ConflictWithPublishedPolicy LastMonitoredTime LastUpdateTime LastPublishedPolicyCheckSuccessful',
  'OrganizationInfo ClaimsAccepted ClaimsOffered IdentifierType Identities AuthorityGroupId',
  // Details of browser sign-on, whose endpoints are reported.
  'ProtocolProfile AllowCreate RequiredNameIdFormat SamlAuthenticationRequestIndex SamlAuthenticationRequestParameters',
  'SamlAuthenticationRequestProtocolBinding PromptLoginFederation PromptLoginFallbackAuthenticationType',
  // OAuth, which every trust has values for.
  'AllowedClientTypes IssueOAuthRefreshTokensTo RefreshTokenProtectionEnabled ScopeGroupId ScopeGroupIdentifier',
  // Reported with the certificate, if there is one.
  'EncryptionCertificateRevocationCheck SigningCertificateRevocationCheck',
  // Added by PowerShell remoting.
  'PSComputerName RunspaceId PSShowComputerName PSSourceJobInstanceId',
].flatMap((names) => names.toLowerCase().split(' '));

const COMMON: readonly Remark[] = [
  {
    names: ['WSFedEndpoint', 'AdditionalWSFedEndpoint', 'SamlEndpoints', 'OrganizationalAccountSuffix'],
    level: 'note',
    reason: 'Trustmint has no browser sign-on.',
  },
  {
    names: [
      'RequestSigningCertificate',
      'SignedSamlRequestsRequired',
      'SamlResponseSignature',
      'EncryptedNameIdRequired',
      'EncryptionCertificate',
    ],
    level: 'note',
    reason: 'Trustmint has no SAML-P, and signs only the assertion.',
    usual: /^AssertionOnly$/,
  },
  { names: ['Notes'], level: 'note', reason: 'Add what you need of them as a comment.' },
];

const SHA_256 = /#rsa-sha256$/;

const REMARKS: Readonly<Record<TrustKind, readonly Remark[]>> = {
  'relying party': [
    ...COMMON,
    {
      names: ['SignatureAlgorithm'],
      level: 'warning',
      reason: 'Trustmint signs with RSA-SHA256 and never with SHA-1. Check that the service takes that.',
      usual: SHA_256,
    },
    { names: ['EnableJWT'], level: 'warning', reason: 'Trustmint issues only SAML tokens, and no JWT.' },
    {
      names: ['ClaimsProviderName'],
      level: 'warning',
      reason:
        'There is no page on which users choose a provider. Those of every provider and partner may ask, so test the Issuer in the authorization rules to keep some out.',
    },
    {
      names: ['AlwaysRequireAuthentication'],
      level: 'warning',
      reason: 'Every request has a credential, but that may be an earlier token or a security context.',
    },
    {
      names: ['MetadataUrl', 'MonitoringEnabled', 'AutoUpdateEnabled'],
      level: 'note',
      reason: "Trustmint does not follow a relying party's metadata, so change its certificate yourself.",
    },
    {
      names: ['PublishedThroughProxy', 'ProxyEndpointMappings', 'ProxyTrustedEndpoints'],
      level: 'note',
      reason: 'Trustmint does not work with Web Application Proxy.',
    },
    { names: ['DeviceAuthenticationMethod'], level: 'warning', reason: 'Trustmint knows no devices.' },
  ],
  'claims provider': [
    ...COMMON,
    {
      names: ['SignatureAlgorithm'],
      level: 'warning',
      reason: 'Trustmint refuses a token that is signed with SHA-1. Have the partner sign with RSA-SHA256.',
      usual: SHA_256,
    },
    {
      names: ['SupportsMFA', 'CustomMFAUri'],
      level: 'note',
      reason: 'Trustmint never asks for a second factor.',
    },
    {
      names: ['AlternateLoginID', 'LookupForests'],
      level: 'warning',
      reason: 'The LDAP providers in trustmint.yaml say where users are found, and by which names.',
    },
    {
      names: ['AnchorClaimType'],
      level: 'note',
      reason: "Trustmint knows a partner's user by the NameID, or else by the upn or name claim.",
      usual: /\/windowsaccountname$/,
    },
  ],
};

export function hasValue(value: PsValue | undefined): boolean {
  if (value === undefined || value === null) return false;
  if (typeof value === 'object' && value.items) return value.items.length > 0;
  return !/^(false|0|none|)$/i.test(textOf(value)?.trim() ?? 'an object');
}

/** To be called last. Values are not shown, as notes and unknown properties could hold secrets. */
export function reportOtherProperties(trust: Trust): void {
  const rest = new Map(
    trust
      .rest()
      .filter(({ name, value }) => hasValue(value) && !IRRELEVANT.includes(name.toLowerCase()))
      .map((property) => [property.name.toLowerCase(), property]),
  );
  for (const { names, level, reason, usual } of REMARKS[trust.kind]) {
    const found = names.filter((name) => {
      const value = rest.get(name.toLowerCase())?.value;
      return rest.delete(name.toLowerCase()) && !usual?.test(textOf(value) ?? '');
    });
    if (found[0]) trust.report(level, `Not carried over: ${found.join(', ')}. ${reason}`);
  }
  for (const { name } of rest.values())
    trust.report('warning', `Not carried over: ${quote(name, 60)}. Trustmint does not know this property.`);
}
