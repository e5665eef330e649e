-- Constraints that hold only once the same transaction has mended the rows, and keys that change.
CREATE SCHEMA ddlcons; SET search_path = ddlcons;
CREATE TABLE parent (id int PRIMARY KEY, code int);
CREATE TABLE t (id int, v int, parent int, CONSTRAINT small CHECK (v < 10));
CREATE TABLE legacy (id int PRIMARY KEY, n int);
CREATE TABLE base (id int); CREATE TABLE heir (own int) INHERITS (base);
INSERT INTO parent VALUES (1, 5); INSERT INTO t VALUES (1, NULL, 9), (1, 2, 1); INSERT INTO legacy VALUES (1, -1);
INSERT INTO heir VALUES (1, 1);
-- changes
SET search_path = ddlcons;
BEGIN;
UPDATE t SET id = 2, v = 1, parent = 1 WHERE v IS NULL;
ALTER TABLE t ADD PRIMARY KEY (id), ALTER v SET NOT NULL, ADD CONSTRAINT up FOREIGN KEY (parent) REFERENCES parent;
COMMIT;
BEGIN; ALTER TABLE t DROP CONSTRAINT small; UPDATE t SET v = v + 50; ALTER TABLE t ADD CONSTRAINT small CHECK (v < 99); COMMIT;
ALTER TABLE t ALTER CONSTRAINT up DEFERRABLE;
CREATE UNIQUE INDEX CONCURRENTLY by_v ON t (v);
BEGIN; ALTER TABLE t DROP CONSTRAINT t_pkey, ADD PRIMARY KEY USING INDEX by_v; UPDATE t SET id = 0; COMMIT;
ALTER TABLE t RENAME CONSTRAINT small TO modest;
ALTER TABLE parent ALTER id TYPE bigint;
ALTER TABLE legacy ADD CHECK (n > 0) NOT VALID, ADD CONSTRAINT later CHECK (id > 0) NOT VALID;
ALTER TABLE legacy VALIDATE CONSTRAINT later;
ALTER TABLE legacy ADD token float8 DEFAULT random();
BEGIN; ALTER TABLE base ADD note text DEFAULT 'old'; ALTER TABLE base ALTER note SET DEFAULT 'new'; COMMIT;
ALTER TABLE base RENAME id TO ident;
BEGIN; ALTER TABLE base DROP ident; ALTER TABLE base ADD ident text; COMMIT;
