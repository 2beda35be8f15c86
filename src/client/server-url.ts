const ENDPOINT_PATH =
  /(\/adfs\/services)?\/trust\/(mex|(13|2005)(\/\w+)?)$|\/adfs\/services\/trust$|\/api\/v1\/validate$|\/FederationMetadata\/2007-06\/FederationMetadata\.xml$/i;

/**
 * The server's URL, from that or from the URL of one of its endpoints. A bare `/trust` stays: it is an endpoint,
 * but may also be the path under which a proxy publishes the whole server.
 */
export function withoutEndpoint(url: string): string {
  return url
    .replace(/[?#].*/, '')
    .replace(/\/+$/, '')
    .replace(ENDPOINT_PATH, '');
}
