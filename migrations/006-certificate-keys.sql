-- The SHA-256 of the certificate's public key, since CXF puts the bare key into UseKey. Earlier rows have none.
alter table user_certificates add column key_digest text;
