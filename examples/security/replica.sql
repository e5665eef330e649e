-- An applier's role. As a superuser, in the replica database:
--   psql -v role=warren -f replica.sql
CREATE ROLE :"role" LOGIN;
GRANT CREATE ON DATABASE :"DBNAME" TO :"role";    -- for the schema pgwarren, and the primary's schemas
GRANT USAGE, CREATE ON SCHEMA public TO :"role";  -- and any other schema that is already there
-- To keep triggers and foreign keys quiet:
SELECT :SERVER_VERSION_NUM >= 150000 AS can_grant \gset
\if :can_grant
  GRANT SET ON PARAMETER session_replication_role TO :"role";
\else
  ALTER ROLE :"role" SET session_replication_role = replica;
\endif
