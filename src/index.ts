export type { Member, MembershipProvider } from './membership/provider.js';
export type { Claim } from './tokens/claim.js';
