-- Token services whose tokens we take as a credential.
create table partners (
  name text primary key,
  issuer text not null unique,
  certificates jsonb not null,
  claim_types jsonb not null
);

-- Certificates that belong to users of any provider: 'login' in place of a password, 'tls' in addition to it.
create table user_certificates (
  subject text not null,
  use text not null check (use in ('login', 'tls')),
  thumbprint text not null,
  provider text not null,
  login text not null,
  primary key (subject, use, thumbprint)
);
create unique index on user_certificates (thumbprint) where use = 'login';

-- WS-SecureConversation sessions.
create table security_contexts (
  id text collate "C" primary key,
  subject text collate "C",
  holder jsonb not null,
  sealed_key text not null,
  expires_at timestamptz not null
);
create index on security_contexts (subject);
create index on security_contexts (expires_at);
