-- The partitions of a default partition take the rows of a sibling that was dropped or detached.
CREATE SCHEMA widens;
CREATE TABLE widens.whole (id int) PARTITION BY RANGE (id);
CREATE TABLE widens.low PARTITION OF widens.whole FOR VALUES FROM (0) TO (10);
CREATE TABLE widens.high PARTITION OF widens.whole FOR VALUES FROM (10) TO (20);
CREATE TABLE widens.rest PARTITION OF widens.whole DEFAULT PARTITION BY HASH (id);
CREATE TABLE widens.leaf PARTITION OF widens.rest FOR VALUES WITH (MODULUS 1, REMAINDER 0);
-- changes
INSERT INTO widens.whole VALUES (30);
DROP TABLE widens.low;
INSERT INTO widens.whole VALUES (3);
ALTER TABLE widens.whole DETACH PARTITION widens.high;
INSERT INTO widens.whole VALUES (13);
