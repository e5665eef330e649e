-- Other ways to write: COPY, writable CTEs, views, rules, and functions that catch errors.
CREATE SCHEMA stmts; SET search_path = stmts;
CREATE TABLE t (id int PRIMARY KEY, v text);
CREATE TABLE archive (id int, v text);
CREATE TABLE nothing ();
CREATE VIEW recent AS SELECT * FROM t WHERE id > 2;
CREATE RULE keep AS ON DELETE TO t DO ALSO INSERT INTO archive VALUES (OLD.id, 'by rule');
CREATE TABLE queue (id int PRIMARY KEY, v text);
INSERT INTO nothing SELECT FROM generate_series(1, 2);
-- changes
SET search_path = stmts;
COPY t FROM stdin;
1	\N
2	\\N
3	a\tb\nc
4	\\.
\.
INSERT INTO queue TABLE t;
WITH gone AS (DELETE FROM queue WHERE id < 3 RETURNING *), kept AS (UPDATE queue SET v = 'cte' WHERE id = 3)
INSERT INTO archive TABLE gone;
UPDATE recent SET v = v || '!';
DELETE FROM t WHERE id = 1;
DO $$ BEGIN INSERT INTO t VALUES (9, 'undone'); INSERT INTO t VALUES (2, ''); EXCEPTION WHEN unique_violation THEN
  INSERT INTO t VALUES (8, 'caught'); END $$;
INSERT INTO nothing SELECT FROM generate_series(1, 3);
DELETE FROM nothing WHERE ctid = (SELECT min(ctid) FROM nothing);
