-- An extension's type and operator are used only in the body of a function behind a check.
CREATE SCHEMA in_body;
CREATE EXTENSION ltree SCHEMA in_body;
CREATE FUNCTION in_body.under_top(t text) RETURNS boolean LANGUAGE plpgsql IMMUTABLE
  AS $$BEGIN RETURN t::in_body.ltree OPERATOR(in_body.<@) 'top'::in_body.ltree; END$$;
CREATE TABLE in_body.folders(id int PRIMARY KEY, path text CHECK (in_body.under_top(path)));
-- changes
INSERT INTO in_body.folders VALUES (1, 'top.letters');
