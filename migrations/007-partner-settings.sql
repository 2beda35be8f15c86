-- In AD FS's claim rule language. Where there are any, they take the place of claim_types.
alter table partners add column acceptance_rules text;

-- Where a server fetches the partner's certificates anew.
alter table partners add column metadata_url text;
-- The authorities, in PEM, that alone are trusted for that URL. Null for the usual ones.
alter table partners add column metadata_ca text;

-- New at each change by an operator, which voids the fetches that are under way.
alter table partners add column edition text not null default '';
-- Fetches are numbered as they begin, so that a slow one cannot undo a later one.
alter table partners add column last_fetch integer not null default 0;
alter table partners add column last_good_fetch integer not null default 0;
alter table partners add column tried_at timestamptz;
alter table partners add column refreshed_at timestamptz;
alter table partners add column failed_at timestamptz;
alter table partners add column refresh_error text;
