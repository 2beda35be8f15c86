/** The steps that a request passes through; `explain` prints them. */
export type Step =
  | 'transport'
  | 'xml'
  | 'dialect'
  | 'headers'
  | 'clock'
  | 'request'
  | 'credential'
  | 'signature'
  | 'relying party'
  | 'key type'
  | 'claims'
  | 'token'
  | 'server';

/**
 * The standard fault code. `wst` stands for the WS-Trust version of the request. FailedAuthentication is
 * taken from there and not from `wsse`, which a typed WCF proxy would not surface as a FaultException.
 */
export type FaultCode =
  | `soap:${'VersionMismatch' | 'MustUnderstand'}`
  | `wsse:${'InvalidSecurity' | 'InvalidSecurityToken' | 'UnsupportedSecurityToken' | 'UnsupportedAlgorithm'}`
  | `wsse:${'FailedCheck' | 'MessageExpired'}`
  | `wst:${'InvalidRequest' | 'BadRequest' | 'RequestFailed' | 'InvalidScope' | 'InvalidTimeRange'}`
  | `wst:${'FailedAuthentication' | 'InvalidSecurityToken' | 'UnableToRenew'}`;

export interface RefusalEntry {
  readonly step: Step;
  readonly fault: FaultCode;
  /** The HTTP status outside SOAP. Faults travel on 500, the only error status whose body WCF reads. */
  readonly status: number;
  /** Said when the place that refuses has nothing more exact to say. */
  readonly cause: string;
  readonly fix: string;
}

function entry(step: Step, fault: FaultCode, status: number, cause: string, fix: string): RefusalEntry {
  return { step, fault, status, cause, fix };
}

/** Every reason to refuse. Faults, JSON errors, the log, `explain` and the troubleshooting page come from here. */
// prettier-ignore
export const REFUSALS = {
  plain_http: entry('transport', 'wsse:InvalidSecurity', 403,
    'The request came over plain HTTP.',
    'Use https, or have the operator list the proxy that ends TLS in the trustedProxies setting.'),
  body_too_large: entry('transport', 'wst:InvalidRequest', 413,
    'The request is larger than 1 MiB.',
    'Send a smaller one.'),
  body_too_slow: entry('transport', 'wst:InvalidRequest', 408,
    'The body of the request did not arrive in time.',
    'Check that Content-Length is right, and send the body at once.'),
  unsupported_encoding: entry('transport', 'wst:InvalidRequest', 415,
    'The message is binary or compressed.',
    'Send XML text: in WCF, use textMessageEncoding or mtomMessageEncoding instead of binaryMessageEncoding.'),

  bad_character_encoding: entry('xml', 'wst:InvalidRequest', 400,
    'The bytes are not valid in the encoding that the message names.',
    'Send UTF-8 or UTF-16.'),
  malformed_xml: entry('xml', 'wst:InvalidRequest', 400,
    'The XML is not well-formed.',
    'Build it with an XML library, or write & as &amp; and < as &lt; in names and passwords.'),
  doctype: entry('xml', 'wst:InvalidRequest', 400,
    'The XML has a DOCTYPE.',
    'Remove it: SOAP and SAML forbid one.'),
  limit_exceeded: entry('xml', 'wst:InvalidRequest', 400,
    'The message passes a limit on its depth, its number of parts or the length of a value.',
    'Send a simpler one.'),

  not_soap: entry('dialect', 'soap:VersionMismatch', 400,
    'The root element is not a SOAP 1.1 or 1.2 Envelope.',
    'Check its name and namespace.'),
  malformed_envelope: entry('dialect', 'wst:InvalidRequest', 400,
    'The Envelope lacks a Body, or holds something that it may not.',
    'Send an optional Header and one Body with one element in it.'),
  not_ws_trust: entry('dialect', 'wst:BadRequest', 400,
    'The Body is not a RequestSecurityToken.',
    'Send one RequestSecurityToken in the namespace of WS-Trust 1.3 or February 2005.'),
  unknown_operation: entry('dialect', 'wst:BadRequest', 400,
    'The RequestType is missing or unknown.',
    'Use Issue, Validate, Renew or Cancel, in the same WS-Trust version as the RequestSecurityToken.'),
  action_mismatch: entry('dialect', 'wst:InvalidRequest', 400,
    'The Action and the RequestType ask for different things.',
    'Make wsa:Action, the SOAPAction header and the RequestType name one operation in one WS-Trust version.'),

  must_understand: entry('headers', 'soap:MustUnderstand', 400,
    'A header marked mustUnderstand is not one that this service knows.',
    'Remove the header or its mustUnderstand attribute.'),
  duplicate_element: entry('headers', 'wsse:InvalidSecurity', 400,
    'An element that may appear once appears twice.',
    'Send it once; look for two parts of the client that both add it.'),
  duplicate_id: entry('headers', 'wsse:InvalidSecurity', 400,
    'Two elements have the same ID.',
    'Give each its own.'),
  invalid_security_header: entry('headers', 'wsse:InvalidSecurity', 400,
    'A part of the Security header is missing or unreadable.',
    'Correct the part named.'),

  bad_time: entry('clock', 'wsse:InvalidSecurity', 400,
    'A time is unreadable, or Expires is not after Created.',
    'Write times in UTC, such as 2026-01-31T09:30:00.000Z, with Expires after Created.'),
  message_expired: entry('clock', 'wsse:MessageExpired', 400,
    'The message is too old.',
    "Make a new Timestamp for each request and check the client's clock, or have the operator raise clockSkew."),
  message_from_future: entry('clock', 'wsse:MessageExpired', 400,
    'The message is dated in the future.',
    "Check the client's clock and that it writes UTC, or have the operator raise clockSkew."),

  invalid_request: entry('request', 'wst:InvalidRequest', 400,
    'A part of the request is missing or unreadable.',
    'Correct the part named.'),
  unsupported_token_type: entry('request', 'wst:BadRequest', 400,
    'The TokenType is not one that this service issues.',
    'Ask for urn:oasis:names:tc:SAML:2.0:assertion or urn:oasis:names:tc:SAML:1.0:assertion, or leave it out.'),
  bad_lifetime: entry('request', 'wst:InvalidTimeRange', 400,
    'The requested Lifetime has ended or has not begun.',
    'Ask for one that starts now and ends in the future, or leave it out.'),

  no_credential: entry('credential', 'wsse:InvalidSecurity', 401,
    'The request has no credential.',
    'Send a UsernameToken in a WS-Security header: in WCF, security mode TransportWithMessageCredential with clientCredentialType UserName.'),
  unsupported_credential: entry('credential', 'wsse:UnsupportedSecurityToken', 400,
    'The credential is of a kind that this service does not take.',
    'Send a user name and password, an X.509 certificate or a SAML token.'),
  wrong_credentials: entry('credential', 'wst:FailedAuthentication', 401,
    'The user name or password is wrong, or the account cannot log in.',
    'Check both; the operator can find the exact cause in the log by the request id.'),
  replayed: entry('credential', 'wsse:InvalidSecurity', 401,
    'The nonce or signature has been used before.',
    'Make a new one for each request, retries included.'),
  bad_api_key: entry('credential', 'wst:FailedAuthentication', 401,
    'The API key is missing or wrong.',
    'Send the key from "trustmint rp key REALM" as "Authorization: Bearer KEY", or over SOAP as a UsernameToken of realm and key.'),

  missing_applies_to: entry('relying party', 'wst:InvalidRequest', 400,
    'The request does not say which service the token is for.',
    'Add AppliesTo with an EndpointReference whose Address is the realm of the relying party.'),
  unknown_relying_party: entry('relying party', 'wst:InvalidScope', 400,
    'AppliesTo matches no registered relying party.',
    'Correct it, or have the operator run "trustmint rp add REALM".'),
  access_denied: entry('relying party', 'wst:RequestFailed', 403,
    'The user has none of the roles that the relying party requires.',
    'Have the operator grant one; "trustmint rp show REALM" lists them.'),

  unsupported_key_type: entry('key type', 'wst:BadRequest', 400,
    'The KeyType is not one that this service knows.',
    'Ask for Bearer, SymmetricKey or PublicKey.'),

  overloaded: entry('server', 'wst:RequestFailed', 503,
    'The service has more work than it can take.',
    'Try again after the time in the Retry-After header.'),
  database_unavailable: entry('server', 'wst:RequestFailed', 503,
    'The service cannot reach its database.',
    'Try again shortly; it resumes by itself when the database is back.'),
  internal_error: entry('server', 'wst:RequestFailed', 500,
    'The service failed.',
    'The operator can find the cause in the log by the request id.'),
} as const satisfies Record<string, RefusalEntry>;

export type RefusalCode = keyof typeof REFUSALS;
