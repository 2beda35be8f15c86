-- In AD FS's claim rule language. Where there are any, they take the place of claim_types.
alter table partners add column acceptance_rules text;
