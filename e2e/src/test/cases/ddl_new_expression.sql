-- A new generation expression reaches children and partitions, and may also be theirs or their parent's alone.
-- needs: 18
CREATE SCHEMA new_expression; SET search_path = new_expression;
CREATE TABLE parent (n int, v int GENERATED ALWAYS AS (n * 2) VIRTUAL, s int GENERATED ALWAYS AS (n + 1) STORED);
CREATE TABLE child () INHERITS (parent);
CREATE TABLE parts (LIKE parent INCLUDING ALL) PARTITION BY LIST (n);
CREATE TABLE one PARTITION OF parts FOR VALUES IN (1);
CREATE TABLE other PARTITION OF parts DEFAULT;
CREATE TABLE lone (LIKE parent INCLUDING ALL) PARTITION BY LIST (n);
CREATE TABLE follows PARTITION OF lone FOR VALUES IN (1);
CREATE TABLE deviates PARTITION OF lone DEFAULT;
CREATE TABLE only_top (LIKE parent INCLUDING ALL) PARTITION BY LIST (n);
CREATE TABLE stays PARTITION OF only_top DEFAULT;
INSERT INTO only_top VALUES (1);
INSERT INTO child VALUES (1);
INSERT INTO parts VALUES (1), (2);
INSERT INTO lone VALUES (1), (2);
-- changes
SET search_path = new_expression;
ALTER TABLE parent ALTER v SET EXPRESSION AS (n * 3);
ALTER TABLE parent ALTER s SET EXPRESSION AS (n + 2);
ALTER TABLE parts ALTER v SET EXPRESSION AS (n * 4);
ALTER TABLE parts ALTER s SET EXPRESSION AS (n + 3);
ALTER TABLE deviates ALTER s SET EXPRESSION AS (n + 4);
ALTER TABLE ONLY only_top ALTER s SET EXPRESSION AS (n + 5);
INSERT INTO only_top VALUES (5);
INSERT INTO child VALUES (5);
INSERT INTO parts VALUES (5);
INSERT INTO lone VALUES (5);
