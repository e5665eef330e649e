-- Unlogged tables, and commands that rewrite a table without changing its rows.
CREATE SCHEMA unlogged; SET search_path = unlogged;
CREATE UNLOGGED TABLE t (id int PRIMARY KEY, v text);
CREATE UNLOGGED TABLE stays (v text);
INSERT INTO t VALUES (1, 'a');
-- changes
SET search_path = unlogged;
INSERT INTO t VALUES (2, 'b'); INSERT INTO stays VALUES ('c');
ALTER TABLE t SET LOGGED;
VACUUM FULL t;
CLUSTER t USING t_pkey;
REINDEX TABLE CONCURRENTLY t;
UPDATE t SET v = v || v;
