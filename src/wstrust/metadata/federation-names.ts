export const FEDERATION_METADATA_PATH = '/FederationMetadata/2007-06/FederationMetadata.xml';

export const SAML_METADATA = 'urn:oasis:names:tc:SAML:2.0:metadata';
export const FEDERATION = 'http://docs.oasis-open.org/wsfed/federation/200706';
