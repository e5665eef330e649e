-- A schema with every kind of object that a plain role can make, and then one migration a round.
-- It runs as a superuser, on a database that belongs to the role keeper.
CREATE ROLE reader; CREATE ROLE "Sales Team" NOINHERIT; CREATE ROLE auditor; CREATE ROLE web LOGIN;
GRANT reader TO web; GRANT auditor TO keeper;
SET ROLE keeper;
CREATE SCHEMA app; CREATE SCHEMA "Empty; One"; CREATE SCHEMA doomed; CREATE SCHEMA tools; CREATE SCHEMA shelf;
COMMENT ON SCHEMA app IS 'it''s the $$application$$';
GRANT USAGE ON SCHEMA app TO reader, "Sales Team"; GRANT ALL ON SCHEMA app TO auditor;
SET search_path = app;
CREATE EXTENSION hstore SCHEMA tools VERSION '1.7'; CREATE EXTENSION pg_trgm SCHEMA tools;
ALTER DEFAULT PRIVILEGES IN SCHEMA app GRANT SELECT ON TABLES TO reader;
ALTER DEFAULT PRIVILEGES REVOKE EXECUTE ON FUNCTIONS FROM PUBLIC;

CREATE TYPE mood AS ENUM ('sad', 'fine'); CREATE TYPE spare AS ENUM ('a');
CREATE TYPE pair AS (a int, b text COLLATE "C"); COMMENT ON COLUMN pair.a IS 'first';
CREATE DOMAIN positive AS int NOT NULL DEFAULT 1 CHECK (VALUE > 0);
CREATE DOMAIN loose AS text; ALTER DOMAIN loose ADD CONSTRAINT short CHECK (length(VALUE) < 9) NOT VALID;
CREATE TYPE span AS RANGE (subtype = float8, subtype_diff = float8mi);
CREATE COLLATION bytes (locale = 'C');
REVOKE USAGE ON TYPE pair FROM PUBLIC;

CREATE TABLE account (
  id serial PRIMARY KEY, name varchar(20) NOT NULL, tenant name DEFAULT current_user, feeling mood,
  kind varchar(9) CHECK (kind IN ('x', 'y')), score positive, secret text, tags tools.hstore
) WITH (fillfactor = 70, toast.autovacuum_enabled = off);
CREATE TABLE entry (
  id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, account int REFERENCES account, amount int, report regclass);
CREATE TABLE audit (what text); ALTER TABLE audit OWNER TO auditor;
CREATE TABLE event (id int NOT NULL, day int) PARTITION BY RANGE (day);
CREATE TABLE event_1 PARTITION OF event FOR VALUES FROM (0) TO (10);
CREATE INDEX ON event (id);
CREATE INDEX by_name ON account (lower(name)) WITH (fillfactor = 50); ALTER INDEX by_name ALTER 1 SET STATISTICS 7;
CREATE INDEX ON account USING gin (name tools.gin_trgm_ops);
CREATE SEQUENCE ticket START 5 CACHE 3; GRANT USAGE ON SEQUENCE ticket, account_id_seq TO web;
ALTER TABLE account ALTER secret SET STORAGE EXTERNAL, ALTER name SET STATISTICS 500, ALTER kind SET (n_distinct = 2),
  CLUSTER ON account_pkey, REPLICA IDENTITY FULL;
ALTER TABLE entry REPLICA IDENTITY USING INDEX entry_pkey;
COMMENT ON TABLE account IS 'who'; COMMENT ON COLUMN account.name IS E'two\nlines';
COMMENT ON INDEX by_name IS 'an index'; COMMENT ON CONSTRAINT account_pkey ON account IS 'a key';
CREATE STATISTICS together (ndistinct) ON name, kind FROM account; ALTER STATISTICS together SET STATISTICS 9;
GRANT INSERT, UPDATE (name, feeling) ON account TO web;
GRANT SELECT (id), DELETE ON account TO auditor WITH GRANT OPTION;
SET ROLE auditor; GRANT DELETE ON account TO "Sales Team"; SET ROLE keeper;

CREATE FUNCTION twice(int) RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT $1 * 2';
CREATE FUNCTION twice(text) RETURNS text IMMUTABLE LANGUAGE sql AS 'SELECT $1 || $1';
CREATE FUNCTION cheer(mood) RETURNS text LANGUAGE sql AS 'SELECT $1::text';
CREATE FUNCTION note() RETURNS trigger SECURITY DEFINER SET search_path = app LANGUAGE plpgsql
  AS $$ BEGIN INSERT INTO audit VALUES (TG_NAME || ' ?'); RETURN NEW; END $$;
GRANT EXECUTE ON FUNCTION twice(int), note() TO PUBLIC; ALTER FUNCTION note() OWNER TO auditor;
CREATE PROCEDURE tidy(n int DEFAULT 3) LANGUAGE sql AS 'DELETE FROM app.audit';
CREATE AGGREGATE product(int) (sfunc = int4mul, stype = int, initcond = '1');
CREATE AGGREGATE tally(*) (sfunc = int8inc, stype = bigint, initcond = '0');
CREATE FUNCTION near(int, int) RETURNS boolean IMMUTABLE LANGUAGE sql AS 'SELECT abs($1 - $2) < 2';
CREATE OPERATOR ~= (function = near, leftarg = int, rightarg = int, commutator = ~=);
CREATE TABLE gauge (a int, b int, close boolean GENERATED ALWAYS AS (a ~= b) STORED);
CREATE FUNCTION first_of(pair) RETURNS int LANGUAGE sql AS 'SELECT $1.a';
CREATE CAST (pair AS int) WITH FUNCTION first_of(pair) AS ASSIGNMENT;
CREATE TEXT SEARCH DICTIONARY plain (template = simple, accept = false);
CREATE TEXT SEARCH CONFIGURATION words (parser = default);
ALTER TEXT SEARCH CONFIGURATION words ADD MAPPING FOR asciiword WITH plain, simple;
CREATE CONVERSION latin FOR 'LATIN1' TO 'UTF8' FROM iso8859_1_to_utf8;

CREATE VIEW totals WITH (security_barrier) AS SELECT account, sum(amount) AS total FROM entry GROUP BY 1;
CREATE VIEW rich AS SELECT a.id, name, total, twice(a.id) FROM account a JOIN totals ON account = a.id WHERE kind IN ('x', 'y');
CREATE VIEW grouped AS SELECT id, name FROM account GROUP BY id;
CREATE VIEW mine AS SELECT id, name FROM account WHERE id > 0 WITH CHECK OPTION;
ALTER VIEW mine ALTER name SET DEFAULT 'nobody'; COMMENT ON VIEW mine IS 'a view';
CREATE VIEW doomed.soon AS SELECT 1 AS one;
CREATE FUNCTION richest() RETURNS SETOF rich LANGUAGE sql AS 'TABLE app.rich';
CREATE MATERIALIZED VIEW ranking WITH (fillfactor = 90) AS SELECT * FROM totals;
CREATE UNIQUE INDEX ON ranking (account);
CREATE MATERIALIZED VIEW unfilled AS TABLE ranking WITH NO DATA;

CREATE TRIGGER plain AFTER INSERT ON account FOR EACH ROW EXECUTE FUNCTION note();
CREATE TRIGGER always AFTER UPDATE OF amount ON entry FOR EACH ROW WHEN (NEW.amount > 0) EXECUTE FUNCTION note();
CREATE TRIGGER quiet AFTER DELETE ON entry EXECUTE FUNCTION note(); ALTER TABLE entry DISABLE TRIGGER quiet;
CREATE CONSTRAINT TRIGGER late AFTER INSERT ON entry DEFERRABLE FOR EACH ROW EXECUTE FUNCTION note();
CREATE TRIGGER cloned AFTER INSERT ON event FOR EACH ROW EXECUTE FUNCTION note();
CREATE TRIGGER instead INSTEAD OF INSERT ON rich FOR EACH ROW EXECUTE FUNCTION note();
COMMENT ON TRIGGER plain ON account IS 'a trigger';
CREATE RULE told AS ON UPDATE TO account DO ALSO INSERT INTO audit VALUES ('rule');
CREATE RULE kept AS ON DELETE TO mine DO INSTEAD NOTHING;
ALTER TABLE account ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY;
CREATE POLICY own ON account TO reader, keeper USING (tenant = current_user) WITH CHECK (length(name) > 0);
CREATE POLICY known ON account AS RESTRICTIVE FOR UPDATE USING (feeling IS NOT NULL);
COMMENT ON POLICY own ON account IS 'a policy';
INSERT INTO account (name, feeling, kind) VALUES ('a', 'sad', 'x'), ('b', 'fine', 'y');
INSERT INTO entry (account, amount, report) VALUES (1, 5, 'totals'), (2, 7, 'ranking');
INSERT INTO event VALUES (1, 1); INSERT INTO gauge VALUES (1, 2);

-- round: drop the views, retype their column, and make them again
DROP VIEW totals CASCADE; DROP TRIGGER always ON entry;
ALTER TABLE entry ALTER amount TYPE bigint;
CREATE VIEW totals WITH (security_barrier) AS SELECT account, sum(amount) AS total FROM entry GROUP BY 1;
CREATE VIEW rich AS SELECT a.id, name, total FROM account a JOIN totals ON account = a.id;
CREATE MATERIALIZED VIEW ranking AS SELECT * FROM totals;
CREATE TRIGGER always AFTER UPDATE OF amount ON entry FOR EACH ROW WHEN (NEW.amount > 0) EXECUTE FUNCTION note();
CREATE VIEW newest AS SELECT max(id) FROM entry;
UPDATE entry SET report = 'newest', amount = amount + 1;
UPDATE account SET name = name || '!';

-- round: rename and move
ALTER VIEW rich RENAME TO wealthy; ALTER VIEW wealthy RENAME total TO sum;
ALTER MATERIALIZED VIEW ranking SET SCHEMA shelf;
ALTER TABLE account RENAME TO customer; ALTER TABLE customer RENAME name TO title;
ALTER FUNCTION twice(text) RENAME TO doubled; ALTER TRIGGER plain ON customer RENAME TO ordinary;
ALTER POLICY own ON customer RENAME TO theirs; ALTER TYPE spare RENAME TO unused; ALTER TYPE mood RENAME TO temper;
ALTER SCHEMA "Empty; One" RENAME TO "Empty; Two"; DROP SCHEMA doomed CASCADE;

-- round: change definitions, grants and settings
CREATE OR REPLACE FUNCTION twice(int) RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT $1 + $1';
DROP FUNCTION first_of(pair) CASCADE; CREATE FUNCTION first_of(pair) RETURNS text LANGUAGE sql AS 'SELECT $1.b';
ALTER TYPE pair ADD ATTRIBUTE c date; ALTER TYPE unused ADD VALUE 'b';
ALTER POLICY theirs ON customer TO PUBLIC USING (true); DROP POLICY known ON customer;
ALTER TABLE customer NO FORCE ROW LEVEL SECURITY, RESET (fillfactor), SET WITHOUT CLUSTER, REPLICA IDENTITY DEFAULT,
  ALTER secret SET STORAGE EXTENDED, DISABLE RULE told;
ALTER TABLE entry ENABLE TRIGGER quiet, CLUSTER ON entry_pkey, OWNER TO auditor; ALTER TABLE entry ADD code serial;
REVOKE ALL ON customer FROM reader; REVOKE DELETE ON customer FROM auditor CASCADE; GRANT SELECT ON customer TO reader;
COMMENT ON TABLE customer IS NULL; COMMENT ON VIEW mine IS 'another';
ALTER DEFAULT PRIVILEGES IN SCHEMA app GRANT INSERT ON TABLES TO web;
ALTER DEFAULT PRIVILEGES GRANT EXECUTE ON FUNCTIONS TO PUBLIC;
ALTER TEXT SEARCH CONFIGURATION words ADD MAPPING FOR int WITH simple;
CREATE TABLE event_2 PARTITION OF event FOR VALUES FROM (10) TO (20); INSERT INTO event VALUES (2, 11);
ALTER TABLE audit ADD seq serial;
REFRESH MATERIALIZED VIEW shelf.ranking;

-- round: swap a table and an enum for new ones of the same name
ALTER TABLE gauge RENAME TO gauge_old; CREATE VIEW gauges AS TABLE gauge_old;
CREATE TABLE gauge (a int, what unused, two pair); INSERT INTO gauge VALUES (1, 'a', NULL);
ALTER TYPE temper RENAME TO temper_old; CREATE TYPE temper AS ENUM ('fine', 'sad', 'glad');
ALTER TABLE customer ALTER feeling TYPE temper USING feeling::text::temper;
DROP FUNCTION cheer; CREATE FUNCTION cheer(temper) RETURNS text LANGUAGE sql AS 'SELECT $1::text'; DROP TYPE temper_old;

-- round: drop
DROP VIEW gauges; DROP TABLE gauge_old; DROP OPERATOR ~= (int, int); DROP FUNCTION near;
CREATE VIEW gauge_old AS SELECT 1 AS now_a_view;
ALTER TABLE customer DROP tags, DROP kind; DROP EXTENSION hstore;
DROP AGGREGATE product(int); DROP PROCEDURE tidy; DROP RULE kept ON mine; DROP TYPE span; DROP DOMAIN loose;
DROP TEXT SEARCH CONFIGURATION words; DROP CONVERSION latin; DROP COLLATION bytes; DROP TABLE event;
ALTER SCHEMA shelf RENAME TO kit;
