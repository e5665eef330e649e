-- Rows that trade places under an exclusion constraint, or a unique index on an expression.
CREATE SCHEMA excl; SET search_path = excl;
CREATE TABLE slot (id int PRIMARY KEY, during int4range, EXCLUDE USING gist (during WITH &&));
CREATE TABLE login (id int PRIMARY KEY, name text, live bool);
CREATE UNIQUE INDEX ON login (lower(name)) WHERE live;
CREATE TABLE spelled (k numeric PRIMARY KEY, v int);
CREATE TABLE twice (k int NOT NULL, v int);
CREATE UNIQUE INDEX ON twice (k, k);
INSERT INTO slot VALUES (1, '[0,10)'), (2, '[10,20)'), (3, '[20,30)');
INSERT INTO login VALUES (1, 'a', false), (2, 'A', true);
INSERT INTO spelled VALUES (1.0, 1);
INSERT INTO twice VALUES (1, 1), (2, NULL);
-- changes
SET search_path = excl;
BEGIN;
UPDATE slot SET during = NULL WHERE id = 3;
UPDATE slot SET during = '[20,30)' WHERE id = 2;
UPDATE slot SET during = '[10,20)' WHERE id = 1;
UPDATE slot SET during = '[0,10)' WHERE id = 3;
COMMIT;
BEGIN; UPDATE login SET live = false WHERE id = 2; UPDATE login SET live = true WHERE id = 1; COMMIT;
UPDATE spelled SET k = 1.00;
UPDATE twice SET v = 5;
