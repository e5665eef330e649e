-- Virtual columns, temporal keys and NOT NULL that is not validated.
-- needs: 18
CREATE SCHEMA v18; SET search_path = v18;
CREATE TABLE virtual (n int, twice int GENERATED ALWAYS AS (n * 2) VIRTUAL, s int GENERATED ALWAYS AS (n + 1) STORED);
CREATE TABLE temporal (id int4range, during daterange, v int, PRIMARY KEY (id, during WITHOUT OVERLAPS));
INSERT INTO virtual VALUES (1), (NULL), (NULL);
ALTER TABLE virtual ADD NOT NULL n NOT VALID;
-- changes
SET search_path = v18;
UPDATE virtual SET n = 2 WHERE n = 1;
ALTER TABLE virtual ALTER twice SET EXPRESSION AS (n * 3);
ALTER TABLE virtual ALTER s SET EXPRESSION AS (n + 2);
INSERT INTO temporal VALUES ('[1,2)', '[2030-01-01,2030-02-01)', 1), ('[1,2)', '[2030-02-01,)', 2);
UPDATE temporal SET v = v + 1;
