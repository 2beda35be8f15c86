-- In AD FS's claim rule language. Where there are any, they take the place of claim_types.
alter table partners add column acceptance_rules text;

-- Where a server fetches the partner's certificates anew.
alter table partners add column metadata_url text;
