-- A table made from a catalog holds pg_node_tree values, which take no input.
-- differs: schema
CREATE SCHEMA snapshots; SET search_path = snapshots;
CREATE TABLE item (id int PRIMARY KEY, price int CHECK (price > 0));
-- changes
SET search_path = snapshots;
CREATE TABLE constraints_before_upgrade AS SELECT * FROM pg_constraint WHERE conrelid = 'item'::regclass;
INSERT INTO item VALUES (1, 5);
CREATE TABLE classes AS SELECT * FROM pg_class WHERE relname IN ('item', 'pg_class');
CREATE TABLE types AS SELECT * FROM pg_type WHERE typname IN ('int4', 'item');
CREATE TABLE whole AS SELECT c FROM pg_constraint c WHERE conrelid = 'item'::regclass;
INSERT INTO constraints_before_upgrade SELECT * FROM pg_constraint WHERE conrelid = 'item'::regclass;
DELETE FROM constraints_before_upgrade WHERE ctid = '(0,1)';
