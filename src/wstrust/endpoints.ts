import { TRUST_VERSIONS, type TrustVersion } from './versions.js';

/** The paths under which every endpoint answers. The second lets AD FS's clients change only the host. */
export const TRUST_ROOTS = ['/trust', '/adfs/services/trust'] as const;

export interface Endpoint {
  /** Below a root. */
  readonly path: string;
  /** What metadata says of it. A request is answered in its own version, whatever the route. */
  readonly version: TrustVersion | undefined;
}

export const ANY_CREDENTIAL: Endpoint = { path: '', version: undefined };

/** The one table behind the routes and the metadata. */
export const ENDPOINTS: readonly Endpoint[] = [
  ...TRUST_VERSIONS.map((version) => ({ path: `/${version.segment}/usernamemixed`, version })),
  ANY_CREDENTIAL,
];
