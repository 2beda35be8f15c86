-- Failed logins, counted apart for a user's familiar addresses and for all others.
create table lockouts (
  -- A subject, or the hash of a name that belongs to nobody.
  key text collate "C",
  familiar boolean,
  failures integer not null,
  last_failure timestamptz not null,
  -- A few bytes of a keyed hash, only to tell a retry from a new guess.
  last_guess text not null,
  primary key (key, familiar)
);
create index on lockouts (last_failure);

create table familiar_addresses (
  key text collate "C",
  address text collate "C",
  seen_at timestamptz not null,
  primary key (key, address)
);

create table address_failures (
  address text collate "C",
  key text collate "C",
  at timestamptz not null,
  primary key (address, key)
);
create index on address_failures (at);
