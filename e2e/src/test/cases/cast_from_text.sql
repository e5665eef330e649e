-- A user's cast from text, which the replica gets too, alters no value.
-- needs: objects
CREATE SCHEMA cast_from_text;
SET search_path = cast_from_text;
CREATE TYPE grade AS ENUM ('a', 'A', 'other');
CREATE FUNCTION to_grade(t text) RETURNS grade LANGUAGE sql IMMUTABLE
AS $$ SELECT CASE lower(t) WHEN 'a' THEN 'a'::cast_from_text.grade ELSE 'other'::cast_from_text.grade END $$;
CREATE CAST (text AS grade) WITH FUNCTION to_grade(text) AS ASSIGNMENT;
CREATE TABLE exam (id int PRIMARY KEY, result grade);
INSERT INTO exam VALUES (1, 'other');
-- changes
SET search_path = cast_from_text;
INSERT INTO exam VALUES (2, 'A');
UPDATE exam SET result = 'A' WHERE id = 1;
