-- One index for each filter of the audit trail, each in the order in which entries are shown.
-- A name may be too long for an index, so those hold a hash.
create index on audit (at, id);
create index on audit (hashtext(split_part(event, '.', 1)), at, id);
create index on audit (hashtext(lower(user_name)), at, id) where user_name is not null;
create index on audit (hashtext(lower(caller)), at, id) where caller is distinct from user_name;
-- "Why was this user refused?" is the commonest question, and both halves of it can have many answers.
create index on audit (hashtext(lower(user_name)), at, id) where event = 'refuse';
create index on audit (hashtext(realm), at, id) where realm is not null;
create index on audit (hashtext(address), at, id) where address is not null;
-- Our IDs begin with the time, so these two grow at one end.
create index on audit (request_id collate "C", at, id) where request_id is not null;
create index on audit (token_id collate "C", at, id) where token_id is not null;
-- Last, because from here on the table cannot even be read.
drop index audit_at_idx;
