-- Types from extensions, whose equality operators live outside pg_catalog.
CREATE SCHEMA ext; SET search_path = ext, public;
CREATE EXTENSION citext; CREATE EXTENSION ltree; CREATE EXTENSION cube; CREATE EXTENSION isn; CREATE EXTENSION pg_trgm;
CREATE EXTENSION IF NOT EXISTS hstore SCHEMA public;
CREATE TABLE t (name citext PRIMARY KEY, h hstore, c cube, book isbn13, note text);
CREATE INDEX ON t USING gin (note gin_trgm_ops);
CREATE TABLE tree (path ltree PRIMARY KEY, names citext[]);
CREATE TABLE keyless (name citext, h hstore);
CREATE INDEX ON keyless (name);
CREATE TABLE pair (a citext, b citext, c cube, CHECK (a IS NOT DISTINCT FROM b), CHECK (nullif(c, '(0)') IS NOT NULL));
INSERT INTO pair VALUES ('a', 'A', '(1)');
INSERT INTO keyless VALUES ('a', ''), ('A', '');
-- changes
SET search_path = ext, public;
INSERT INTO t VALUES ('Ann', 'a=>NULL, "b\""=>"=>"', '(1,2),(3,4)', '978-0-393-04002-9', 'x'), ('bob', '', NULL, NULL, NULL);
UPDATE t SET name = 'ANN' WHERE name = 'ann';
UPDATE t SET h = h || 'k=>v';
INSERT INTO tree VALUES ('a.b', '{X,y}'), ('a', NULL);
DELETE FROM tree WHERE path = 'a';
DELETE FROM keyless WHERE name::text = 'A';
