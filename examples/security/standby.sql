-- What an applier's role needs beyond replica.sql, to follow objects: all.
-- As a superuser, in the replica database, once for each role that owns objects:
--   psql -v role=warren -v owner=app -f standby.sql
SELECT format('CREATE ROLE %I', :'owner') WHERE to_regrole(quote_ident(:'owner')) IS NULL \gexec
GRANT :"owner" TO :"role";  -- to hand objects over, and to go on writing to them
