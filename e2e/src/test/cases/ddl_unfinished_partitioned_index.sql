-- A partitioned index or key is not valid while a partition lacks it, and that partition's rows need not meet it.
-- needs: objects
-- differs: schema
CREATE SCHEMA unfinished;
SET search_path = unfinished;
CREATE TABLE other (id int);
-- changes
SET search_path = unfinished;
CREATE TABLE login (day int, port text) PARTITION BY LIST (day);
CREATE TABLE login_1 PARTITION OF login FOR VALUES IN (1);
CREATE INDEX login_port ON ONLY login ((port::int));
INSERT INTO login VALUES (1, 'none');
\set ON_ERROR_STOP off
SET search_path = unfinished;
CREATE INDEX CONCURRENTLY login_1_port ON login_1 ((port::int));
\set ON_ERROR_STOP on
SET search_path = unfinished;
ALTER INDEX login_port ATTACH PARTITION login_1_port;
INSERT INTO login VALUES (1, '80');
ALTER TABLE ONLY login ADD CONSTRAINT login_once UNIQUE (day, port);
INSERT INTO login VALUES (1, '80');
