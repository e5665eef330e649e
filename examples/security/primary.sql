-- The publisher's role. As a superuser, in the primary database:
--   psql -v role=warren -v owner=app -f primary.sql
CREATE ROLE :"role" LOGIN;
GRANT CREATE ON DATABASE :"DBNAME" TO :"role";  -- for the schema pgwarren
GRANT :"owner" TO :"role";                      -- only a table's owner can manage its triggers
