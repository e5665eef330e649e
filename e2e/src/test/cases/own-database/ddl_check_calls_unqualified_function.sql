-- A function behind a check calls a neighbour in its own schema unqualified.
CREATE SCHEMA neighbour;
SET search_path = neighbour;
CREATE FUNCTION squeeze(t text) RETURNS text LANGUAGE sql IMMUTABLE AS 'SELECT btrim(t)';
CREATE FUNCTION filled(t text) RETURNS boolean LANGUAGE plpgsql IMMUTABLE AS $$BEGIN RETURN squeeze(t) <> ''; END$$;
CREATE TABLE tags(id int PRIMARY KEY, word text CHECK (filled(word)));
-- changes
SET search_path = neighbour;
INSERT INTO tags VALUES (1, ' red ');
