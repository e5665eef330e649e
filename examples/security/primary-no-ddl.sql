-- A publisher's role that creates and owns nothing. As the superuser who ran `pgwarren sql`:
--   psql -v role=warren -v owner=app -v schema=public -f primary-no-ddl.sql
CREATE ROLE :"role" LOGIN;
GRANT SELECT, INSERT, UPDATE, DELETE, TRUNCATE ON ALL TABLES IN SCHEMA pgwarren TO :"role";
GRANT SELECT, UPDATE ON ALL SEQUENCES IN SCHEMA pgwarren TO :"role";
GRANT EXECUTE ON ALL FUNCTIONS IN SCHEMA pgwarren TO :"role";
SELECT format('REVOKE EXECUTE ON FUNCTION %s FROM %I', oid::regprocedure, :'role')
FROM pg_proc WHERE pronamespace = 'pgwarren'::regnamespace AND prorettype = 'trigger'::regtype \gexec
-- For each published schema:
GRANT USAGE ON SCHEMA :"schema" TO :"role";
GRANT SELECT ON ALL TABLES IN SCHEMA :"schema" TO :"role";
GRANT SELECT ON ALL SEQUENCES IN SCHEMA :"schema" TO :"role";
ALTER DEFAULT PRIVILEGES FOR ROLE :"owner" IN SCHEMA :"schema" GRANT SELECT ON TABLES TO :"role";
ALTER DEFAULT PRIVILEGES FOR ROLE :"owner" IN SCHEMA :"schema" GRANT SELECT ON SEQUENCES TO :"role";
