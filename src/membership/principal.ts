import type { Profile } from '../claims/release.js';
import type { AuthenticationMethod } from '../tokens/assertion.js';

/** A user who has proved who they are. */
export interface Principal extends Profile {
  /** Stays with the user through a change of name, and is never shared between providers. */
  readonly subject: string;
  readonly method: AuthenticationMethod;
  readonly authenticatedAt: Date;
}

export function subjectOf(provider: string, id: string): string {
  return `${provider}:${id}`;
}
