-- New partitions, with rows, of tables whose foreign keys point at each other.
CREATE SCHEMA circle; SET search_path = circle;
CREATE TABLE a (id int PRIMARY KEY, other int) PARTITION BY RANGE (id);
CREATE TABLE b (id int PRIMARY KEY, other int REFERENCES a) PARTITION BY RANGE (id);
ALTER TABLE a ADD FOREIGN KEY (other) REFERENCES b;
CREATE TABLE a0 PARTITION OF a FOR VALUES FROM (0) TO (10);
INSERT INTO a VALUES (1);
-- changes
SET search_path = circle;
BEGIN;
CREATE TABLE a1 PARTITION OF a FOR VALUES FROM (10) TO (20);
CREATE TABLE b1 PARTITION OF b FOR VALUES FROM (10) TO (20);
INSERT INTO a VALUES (11); INSERT INTO b VALUES (12, 11); UPDATE a SET other = 12;
COMMIT;
