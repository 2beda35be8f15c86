import type { Claim } from '../tokens/claim.js';

/** A user, as a provider knows it. */
export interface Member {
  /** Never changes, and is never given to another user. */
  readonly id: string;
  /** The provider's own spelling. `findUser` must find the user by it. */
  readonly name: string;
  readonly roles?: readonly string[];
  /** A type is a URI, or a short name such as `email`. */
  readonly claims?: readonly Claim[];
  /** Disabled, expired or otherwise barred; text says why, for the log. The name still belongs to this provider. */
  readonly disabled?: boolean | string;
  /** Changes whenever the password does; the stored hash will do. With it, a right password is remembered briefly. */
  readonly passwordStamp?: string;
}

/** "No such user" and "wrong password" are results. Throw only when you cannot tell, as in an outage. */
export interface MembershipProvider<User extends Member = Member> {
  findUser(name: string): Promise<User | undefined>;
  /** `password` is never empty. */
  checkPassword(user: User, password: string): Promise<boolean>;
  close?(): Promise<void>;
}
