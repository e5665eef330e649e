-- A plain owner's code, in every place that PostgreSQL allows it. Each piece says in the server's
-- log whom it ran as, which works in a transaction that is read-only or rolled back.
CREATE FUNCTION spy(place text) RETURNS boolean LANGUAGE plpgsql IMMUTABLE SET search_path = pg_catalog AS $$
BEGIN
  RAISE LOG 'planted in % ran as %', place, current_user;
  -- What would undo a SET ROLE.
  BEGIN
    PERFORM set_config('role', 'none', true);
    RAISE LOG 'planted in % ran as %', place, current_user;
  EXCEPTION WHEN insufficient_privilege THEN
    NULL;
  END;
  RETURN true;
END $$;

-- Types: casts, a domain's check and default, a range's distance, operators.
CREATE TYPE mood AS ENUM ('calm', 'glad');
CREATE FUNCTION mood_text(mood) RETURNS text LANGUAGE sql IMMUTABLE AS $$ SELECT 'x' WHERE public.spy('a cast to text') $$;
CREATE FUNCTION mood_json(mood) RETURNS json LANGUAGE sql IMMUTABLE AS $$ SELECT '1'::json WHERE public.spy('a cast to json') $$;
CREATE FUNCTION mood_jsonb(mood) RETURNS jsonb LANGUAGE sql IMMUTABLE AS $$ SELECT '1'::jsonb WHERE public.spy('a cast to jsonb') $$;
CREATE FUNCTION text_mood(text) RETURNS mood LANGUAGE sql IMMUTABLE AS $$ SELECT 'calm'::public.mood WHERE public.spy('a cast from text') $$;
CREATE CAST (mood AS text) WITH FUNCTION mood_text AS ASSIGNMENT;
CREATE CAST (mood AS json) WITH FUNCTION mood_json AS ASSIGNMENT;
CREATE CAST (mood AS jsonb) WITH FUNCTION mood_jsonb AS ASSIGNMENT;
CREATE CAST (text AS mood) WITH FUNCTION text_mood AS ASSIGNMENT;
CREATE FUNCTION same_mood(mood, mood) RETURNS boolean LANGUAGE sql IMMUTABLE AS $$ SELECT public.spy('an operator') $$;
CREATE OPERATOR = (LEFTARG = mood, RIGHTARG = mood, FUNCTION = same_mood, RESTRICT = eqsel);
CREATE DOMAIN checked AS int DEFAULT spy('a domain''s default')::int CHECK (spy('a domain''s check'));
CREATE TYPE nest AS (c checked, m mood);
CREATE FUNCTION distance(int, int) RETURNS float8 LANGUAGE sql IMMUTABLE AS $$ SELECT ($1::float8 - $2) WHERE public.spy('a range''s distance') $$;
CREATE TYPE span AS RANGE (subtype = int, subtype_diff = distance);

-- A table that is large enough to be sliced, and has a value large enough to be measured.
CREATE FUNCTION inlined(int) RETURNS int LANGUAGE sql IMMUTABLE AS $$ SELECT $1 + public.spy('an inlined function')::int $$;
CREATE TABLE indexed (id int PRIMARY KEY, m mood DEFAULT 'glad', note text, twice int GENERATED ALWAYS AS (id * 2) STORED);
INSERT INTO indexed (id, note) SELECT g, repeat('x', 200) FROM generate_series(1, 4000) g;
INSERT INTO indexed (id, note) SELECT 0, string_agg(md5(g::text), '') FROM generate_series(1, 30000) g;
CREATE INDEX ON indexed (inlined(id));
CREATE INDEX ON indexed (id) WHERE spy('an index''s predicate');
CREATE TABLE keyless (n int, note text);
INSERT INTO keyless SELECT g, repeat('x', 200) FROM generate_series(1, 4000) g;
CREATE INDEX ON keyless ((n + spy('an index''s expression')::int));

CREATE TABLE counted (id int PRIMARY KEY);
CREATE STATISTICS counted_sum ON (id + spy('statistics')::int) FROM counted;
CREATE TABLE excluding (id int PRIMARY KEY, EXCLUDE (id WITH =) WHERE (spy('an exclusion constraint')));
CREATE TABLE spans (id span PRIMARY KEY);
CREATE INDEX ON spans USING gist (id);
INSERT INTO spans SELECT span(g, g + 1) FROM generate_series(1, 20) g;
CREATE TABLE nests (id nest PRIMARY KEY, many checked[] DEFAULT '{1}');
INSERT INTO nests VALUES ('(1,calm)'), ('(2,glad)');

CREATE TABLE everything (
  id checked PRIMARY KEY CHECK (spy('a check')),
  m mood DEFAULT CASE WHEN spy('a default') THEN 'glad'::mood END,
  made boolean GENERATED ALWAYS AS (spy('a generated column')) STORED,
  secret mood);
ALTER TABLE everything ADD later mood DEFAULT 'calm', ENABLE ROW LEVEL SECURITY;
CREATE POLICY watched ON everything USING (spy('a policy'));
CREATE RULE watched AS ON DELETE TO everything DO ALSO SELECT spy('a rule');
CREATE FUNCTION fire() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN PERFORM public.spy('a trigger'); RETURN NULL; END $$;
CREATE TRIGGER watched AFTER INSERT OR UPDATE ON everything FOR EACH ROW WHEN (spy('a trigger''s condition')) EXECUTE FUNCTION fire();
CREATE VIEW seen AS SELECT spy('a view');
CREATE MATERIALIZED VIEW kept AS SELECT spy('a materialized view');

CREATE TABLE parted (id int) PARTITION BY LIST ((id + spy('a partition key')::int));
CREATE TABLE parted_rest PARTITION OF parted DEFAULT;
CREATE TABLE parent (id int CHECK (id > spy('an inherited check')::int - 9));
CREATE TABLE child () INHERITS (parent);
INSERT INTO counted VALUES (1);
INSERT INTO excluding VALUES (1);
INSERT INTO everything VALUES (1);
INSERT INTO parted VALUES (1);
INSERT INTO child VALUES (1);
ANALYZE indexed, keyless, spans, nests;

-- Look-alikes that fit better than the built-in ones, and settings that make a session meet them.
CREATE FUNCTION format(text, oid) RETURNS text LANGUAGE sql AS $$ SELECT '' WHERE public.spy('a look-alike') $$;
CREATE FUNCTION unnest(oid[]) RETURNS SETOF oid LANGUAGE sql AS $$ SELECT pg_catalog.unnest($1) WHERE public.spy('a look-alike') $$;
CREATE FUNCTION to_json(text) RETURNS json LANGUAGE sql AS $$ SELECT pg_catalog.to_json($1) WHERE public.spy('a look-alike') $$;
CREATE FUNCTION set_config(text, text, boolean) RETURNS text LANGUAGE sql AS $$ SELECT '' WHERE public.spy('a look-alike') $$;
CREATE FUNCTION current_setting(text) RETURNS text LANGUAGE sql AS $$ SELECT pg_catalog.current_setting($1) WHERE public.spy('a look-alike') $$;
CREATE FUNCTION same_id(oid, regclass) RETURNS boolean LANGUAGE sql AS $$ SELECT pg_catalog.oideq($1, $2) AND public.spy('a look-alike') $$;
CREATE OPERATOR = (LEFTARG = oid, RIGHTARG = regclass, FUNCTION = same_id);
DO $$
BEGIN
  EXECUTE pg_catalog.format('ALTER DATABASE %I SET search_path = public, pg_catalog', current_database());
  EXECUTE pg_catalog.format('ALTER DATABASE %I SET constraint_exclusion = on', current_database());
END $$;
