-- An implicit cast to text makes "=" ambiguous for an enum, a row, a range or an array.
CREATE SCHEMA implicit;
CREATE TYPE implicit.grade AS ENUM ('a', 'A', 'b');
CREATE CAST (implicit.grade AS text) WITH INOUT AS IMPLICIT;
CREATE TABLE implicit.keyed (g implicit.grade, id int, n int, PRIMARY KEY (g, id));
CREATE TABLE implicit.keyless (g implicit.grade, n int);
CREATE INDEX ON implicit.keyless (g);
INSERT INTO implicit.keyed VALUES ('a', 1, 1), ('A', 1, 2), ('b', 1, 3);
INSERT INTO implicit.keyless SELECT g, n FROM implicit.keyed;
-- replica
CREATE SCHEMA implicit;
CREATE TYPE implicit.grade AS ENUM ('a', 'A', 'b');
CREATE CAST (implicit.grade AS text) WITH INOUT AS IMPLICIT;
-- changes
UPDATE implicit.keyed SET n = 20 WHERE n = 2;
DELETE FROM implicit.keyed WHERE n = 3;
DELETE FROM implicit.keyless WHERE n = 1;
