-- Functions behind an index and a generated column name, without a schema, what only their bodies use.
CREATE SCHEMA bodies; CREATE SCHEMA bodies_lib; SET search_path = bodies, bodies_lib;
CREATE EXTENSION seg SCHEMA bodies_lib;
CREATE TYPE size AS ENUM ('small', 'large');
CREATE FUNCTION bodies_lib.trimmed(t text) RETURNS text IMMUTABLE LANGUAGE sql AS 'SELECT btrim(t)';
CREATE FUNCTION rank_of(t text) RETURNS text IMMUTABLE LANGUAGE plpgsql AS $$
  BEGIN RETURN (trimmed(t)::size > 'small') || ' ' || seg_upper('1..2'::seg); END $$;
CREATE DOMAIN word AS text;
CREATE FUNCTION is_word(word text) RETURNS boolean IMMUTABLE LANGUAGE plpgsql AS $$ BEGIN RETURN word <> ''; END $$;
ALTER DOMAIN word ADD CHECK (is_word(VALUE));
CREATE TABLE box (id int PRIMARY KEY, size text CHECK (is_word(size)), rank text GENERATED ALWAYS AS (rank_of(size)) STORED);
CREATE INDEX ON box (rank_of(size));
CREATE TABLE label (w word);
INSERT INTO box VALUES (1, ' small');
-- changes
SET search_path = bodies, bodies_lib;
INSERT INTO box VALUES (2, 'large ');
BEGIN;
DROP FUNCTION trimmed;
CREATE FUNCTION bodies_lib.trimmed(t varchar) RETURNS text IMMUTABLE LANGUAGE sql AS 'SELECT btrim(t)';
COMMIT;
INSERT INTO box VALUES (3, ' large '); INSERT INTO label VALUES ('a');
