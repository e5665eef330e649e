-- Expressions read as they did, while the functions and types that they name are new.
CREATE SCHEMA remade_fn;
SET search_path = remade_fn;
CREATE FUNCTION f(t text) RETURNS text IMMUTABLE LANGUAGE sql AS 'SELECT lower(t)';
CREATE FUNCTION renamed(t text) RETURNS text IMMUTABLE LANGUAGE sql AS 'SELECT lower(t)';
CREATE FUNCTION inner_key(t text) RETURNS text IMMUTABLE LANGUAGE sql AS 'SELECT lower(t)';
CREATE FUNCTION outer_key(t text) RETURNS text IMMUTABLE LANGUAGE sql AS 'SELECT remade_fn.inner_key(t)';
CREATE DOMAIN short AS varchar(3);
CREATE DOMAIN code AS text CONSTRAINT plain CHECK (f(VALUE) = VALUE);
CREATE TABLE t (id int PRIMARY KEY, name text CONSTRAINT named CHECK (f(name) <> ''), fallback text DEFAULT f('Y'), c code,
  derived text GENERATED ALWAYS AS (f(name)) STORED, CONSTRAINT apart EXCLUDE (f(name) WITH =));
CREATE UNIQUE INDEX by_f ON t (f(name));
CREATE TABLE parts (id int, name text) PARTITION BY LIST (id);
CREATE TABLE parts_1 PARTITION OF parts FOR VALUES IN (1);
CREATE INDEX parts_by_f ON parts (f(name));
CREATE TABLE u (id int PRIMARY KEY, a text, b text, c text);
CREATE UNIQUE INDEX by_renamed ON u (renamed(a));
CREATE UNIQUE INDEX by_outer ON u (outer_key(b));
CREATE UNIQUE INDEX by_cut ON u ((c::short));
INSERT INTO t (id, name) VALUES (1, 'Ann');
INSERT INTO u VALUES (1, 'Ann', 'Ann', 'Anna');
-- changes
SET search_path = remade_fn;
BEGIN;
DROP FUNCTION f CASCADE;
CREATE FUNCTION f(t text) RETURNS text IMMUTABLE LANGUAGE sql AS 'SELECT t';
ALTER DOMAIN code ADD CONSTRAINT plain CHECK (f(VALUE) = VALUE);
ALTER TABLE t ADD CONSTRAINT named CHECK (f(name) <> ''), ALTER fallback SET DEFAULT f('Y'),
  ADD derived text GENERATED ALWAYS AS (f(name)) STORED, ADD CONSTRAINT apart EXCLUDE (f(name) WITH =);
CREATE UNIQUE INDEX by_f ON t (f(name));
CREATE INDEX parts_by_f ON parts (f(name));
COMMIT;
INSERT INTO t (id, name) VALUES (2, 'ann');
BEGIN;
ALTER FUNCTION renamed RENAME TO renamed_v1;
CREATE FUNCTION renamed(t text) RETURNS text IMMUTABLE LANGUAGE sql AS 'SELECT t';
DROP INDEX by_renamed;
CREATE UNIQUE INDEX by_renamed ON u (renamed(a));
COMMIT;
CREATE OR REPLACE FUNCTION inner_key(t text) RETURNS text IMMUTABLE LANGUAGE sql AS 'SELECT t';
REINDEX INDEX by_outer;
INSERT INTO u VALUES (2, 'ann', 'ann', 'Bert');
BEGIN;
DROP DOMAIN short CASCADE;
CREATE DOMAIN short AS varchar(9);
CREATE UNIQUE INDEX by_cut ON u ((c::short));
COMMIT;
INSERT INTO u VALUES (3, 'c', 'c', 'Anne');
