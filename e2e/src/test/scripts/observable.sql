-- What a session can observe around its statements. DifferentialIT runs this in psql on a captured
-- and on a plain database, and demands the same output, errors and notices included.
CREATE VIEW seen AS SELECT
  (SELECT string_agg(name || '=' || setting || '/' || source, ' ') FROM pg_settings WHERE name IN ('search_path', 'TimeZone',
    'DateStyle', 'IntervalStyle', 'extra_float_digits', 'bytea_output', 'lc_monetary', 'jit', 'lock_timeout',
    'quote_all_identifiers')) AS settings,
  (SELECT string_agg(relation::regclass || ' ' || mode, ', ' ORDER BY relation::regclass::text, mode)
   FROM pg_locks l JOIN pg_class c ON c.oid = l.relation
   WHERE pid = pg_backend_pid() AND c.relnamespace = 'public'::regnamespace) AS locks,
  (SELECT count(*) FROM pg_locks WHERE pid = pg_backend_pid() AND locktype IN ('advisory', 'transactionid')) AS ids,
  (SELECT count(*) FROM pg_cursors) AS cursors, (SELECT count(*) FROM pg_prepared_statements) AS prepared,
  pg_my_temp_schema() <> 0 AS temp, current_user = session_user AS same_user;
SET TimeZone = 'Asia/Kolkata'; SET DateStyle = 'German'; SET extra_float_digits = -3; SET bytea_output = escape;

-- Sequences.
INSERT INTO untouched VALUES (1);
SELECT lastval();
INSERT INTO orders (note) VALUES ('a') RETURNING id, at;
SELECT lastval(), currval('orders_id_seq');
CREATE TABLE later (id int PRIMARY KEY, v text); ALTER TABLE later ADD w int; TRUNCATE later;
SELECT lastval();

-- Row counts, and what is left behind, after each kind of statement.
BEGIN;
INSERT INTO orders (note) SELECT 'bulk ' || g FROM generate_series(1, 20000) g;
UPDATE orders SET note = note || '!' WHERE id % 2 = 0;
UPDATE orders SET note = note;
UPDATE orders SET note = 'none' WHERE false;
DELETE FROM orders WHERE id > 100;
INSERT INTO orders (id, note) VALUES (1, 'x'), (900000, 'y') ON CONFLICT (id) DO UPDATE SET note = excluded.note;
INSERT INTO orders (id) VALUES (1) ON CONFLICT DO NOTHING;
INSERT INTO lines SELECT g, g, 'hush' FROM generate_series(1, 10) g;
UPDATE lines SET secret = 'hush hush' WHERE id < 3;
DELETE FROM orders WHERE id BETWEEN 2 AND 5;
INSERT INTO parts VALUES (1, 1), (2, 2); UPDATE parts SET zone = 3 - zone;
COPY later FROM stdin;
1	one	1
2	\N	2
\.
MERGE INTO later l USING (VALUES (1), (2), (3)) v (id) ON l.id = v.id
  WHEN MATCHED AND v.id = 1 THEN DELETE WHEN MATCHED THEN UPDATE SET v = 'merged' WHEN NOT MATCHED THEN INSERT VALUES (v.id);
WITH i AS (INSERT INTO later VALUES (7)) MERGE INTO later USING (VALUES (8)) v (id) ON false WHEN NOT MATCHED THEN INSERT VALUES (v.id);
TABLE seen;
COMMIT;
DO $$
DECLARE
  n int;
BEGIN
  UPDATE later SET w = 5; GET DIAGNOSTICS n = ROW_COUNT; RAISE NOTICE '% %', n, FOUND;
  DELETE FROM later WHERE false; GET DIAGNOSTICS n = ROW_COUNT; RAISE NOTICE '% %', n, FOUND;
END $$;

-- The names that unnamed cursors are given.
CREATE FUNCTION open_one() RETURNS refcursor LANGUAGE plpgsql AS 'DECLARE c refcursor; BEGIN OPEN c FOR SELECT 1; RETURN c; END';
SELECT open_one();

-- Errors, and the session after them.
INSERT INTO orders (id) VALUES (1);
INSERT INTO lines VALUES (99, -1);
BEGIN; SAVEPOINT s; UPDATE orders SET id = 1; ROLLBACK TO s; UPDATE later SET w = 6; TABLE seen; COMMIT;
BEGIN READ ONLY; UPDATE later SET w = 7; ROLLBACK;

-- No function of the application is called on capture's behalf.
CREATE FUNCTION loud(boolean) RETURNS boolean LANGUAGE plpgsql AS 'BEGIN RAISE NOTICE ''checked''; RETURN $1; END';
CREATE DOMAIN checked AS int NOT NULL CHECK (loud(VALUE > 0));
CREATE TYPE mood AS ENUM ('calm');
CREATE TABLE odd (r checked, o mood, "new_table" int);
CREATE FUNCTION as_json(mood) RETURNS json LANGUAGE plpgsql AS 'BEGIN RAISE ''cast to json''; END';
CREATE FUNCTION as_text(odd) RETURNS text LANGUAGE plpgsql AS 'BEGIN RAISE ''cast to text''; END';
CREATE CAST (mood AS json) WITH FUNCTION as_json AS IMPLICIT;
CREATE CAST (odd AS text) WITH FUNCTION as_text;
INSERT INTO odd VALUES (1, 'calm'); INSERT INTO odd VALUES (2, 'calm'), (3, NULL); UPDATE odd SET new_table = 1;
DROP FUNCTION as_json, as_text CASCADE;

-- Parallel plans, other isolation levels, small memory, two-phase commit, frozen rows.
SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0; SET min_parallel_table_scan_size = 0; SET work_mem = '64kB';
CREATE TABLE copied AS SELECT * FROM orders;
INSERT INTO copied SELECT o.* FROM orders o, generate_series(1, 100);
BEGIN ISOLATION LEVEL SERIALIZABLE; UPDATE copied SET note = 's'; DELETE FROM copied WHERE id > 1; TABLE seen; COMMIT;
BEGIN ISOLATION LEVEL REPEATABLE READ; DELETE FROM later WHERE id = 7; PREPARE TRANSACTION 'p';
COMMIT PREPARED 'p';
BEGIN; CREATE TABLE frozen (id int);
COPY frozen FROM stdin (FREEZE);
1
\.
COMMIT;
SET plan_cache_mode = force_custom_plan; UPDATE later SET w = 8; UPDATE parts SET id = id + 10; RESET plan_cache_mode;

-- DDL that triggers could stand in the way of.
CREATE EXTENSION hstore; DROP EXTENSION hstore;
CREATE TABLE parts_3 (LIKE parts INCLUDING ALL); ALTER TABLE parts ATTACH PARTITION parts_3 FOR VALUES IN (3);
ALTER TABLE parts DETACH PARTITION parts_3;
CREATE TABLE heir () INHERITS (frozen); INSERT INTO heir VALUES (2); UPDATE frozen SET id = id + 1;
ALTER TABLE later ALTER w TYPE bigint, DROP v; ALTER TABLE later RENAME TO latest; INSERT INTO latest VALUES (9, 9);
CREATE SCHEMA brief CREATE TABLE a (id int) CREATE TABLE b (id int); DROP TABLE brief.a; DROP SCHEMA brief CASCADE;
SELECT open_one(), lastval();
TABLE seen;
