-- Two partitioned tables joined by a foreign key each get a partition, with rows, in one batch.
CREATE SCHEMA newparts; SET search_path = newparts;
CREATE TABLE sale (id int, year int, PRIMARY KEY (id, year)) PARTITION BY LIST (year);
CREATE TABLE sale_line (id int, year int, FOREIGN KEY (id, year) REFERENCES sale) PARTITION BY LIST (year);
-- changes
SET search_path = newparts;
BEGIN;
CREATE TABLE sale_2027 PARTITION OF sale FOR VALUES IN (2027);
CREATE TABLE sale_line_2027 PARTITION OF sale_line FOR VALUES IN (2027);
INSERT INTO sale VALUES (1, 2027);
INSERT INTO sale_line VALUES (1, 2027);
COMMIT;
