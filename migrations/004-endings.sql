-- First, as in every administrative change, so that this and one by an older node cannot wait for each other.
lock table state;

-- What operators have ended, and at which revision. A token or context is void if one of its grounds has ended
-- since the revision that its request saw. Rows stay for good: there is one for each thing, however often it ends.
create table endings (
  ground text collate "C" primary key,
  revision integer not null,
  at timestamptz not null,
  -- What must be known if the name is used again.
  remains jsonb
);

-- A row without a revision is from a release that had no endings, and is ended only by being marked or deleted.
alter table tokens
  add column revision integer,
  add column grounds text[] collate "C" not null default '{}';
create index on tokens (expires_at) where grounds <> '{}';

alter table security_contexts
  add column revision integer,
  add column grounds text[] collate "C" not null default '{}';

-- Earlier releases kept only the names of a token's actors, and did not end an exchanged copy with them.
with account as (
  select name, 'local:' || id as subject, disabled from users
  union select entry ->> 'name', entry ->> 'subject', false
  from relying_parties, jsonb_array_elements(policy -> 'serviceAccounts') as entry
), chain as (
  select id, array_agg(distinct ground) as grounds, bool_or(disabled) as has_disabled_actor
  from tokens, jsonb_array_elements_text(origin -> 'identity' -> 'actors') as actors(name) join account using (name),
    unnest(array['user ' || account.subject, 'partner ' || substring(account.subject from '^partner/([^:]+):')]) as ground
  where ground is not null
  group by id
)
update tokens
set grounds = chain.grounds, revoked_at = coalesce(revoked_at, case when has_disabled_actor then now() end)
from chain where chain.id = tokens.id;

update security_contexts
set grounds = tokens.grounds || array['token ' || tokens.id || ' of ' || tokens.subject, 'key ' || key_id, 'party ' || realm]
from tokens where tokens.id = holder ->> 'tokenId';

-- Set once a key has been in use, after which no clock can bring back the one before it.
alter table keys add column started boolean not null default false;
update keys set started = activates_at <= created_at or retires_at is not null;

-- Null until the master key is first rotated. Until then it is derived from the secret, which a rotation replaces.
alter table state add column sealed_pseudonym_key text;

-- Sets a partner's pairwise pseudonyms apart from those of an earlier partner of the same name.
alter table partners add column pseudonym_salt text not null default '';
