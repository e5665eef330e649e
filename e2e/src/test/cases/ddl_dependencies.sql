-- Drops that the primary allowed only because of what came just before them.
CREATE SCHEMA deps; SET search_path = deps;
CREATE TABLE sale (id int PRIMARY KEY) PARTITION BY RANGE (id);
CREATE TABLE sale_old PARTITION OF sale FOR VALUES FROM (0) TO (10);
CREATE TABLE sale_new PARTITION OF sale FOR VALUES FROM (10) TO (20);
CREATE TABLE refund (sale int REFERENCES sale);
CREATE TABLE owner (id serial);
CREATE TABLE borrower (LIKE owner INCLUDING DEFAULTS);
CREATE TABLE derived (base int, twice int GENERATED ALWAYS AS (base * 2) STORED);
INSERT INTO sale VALUES (1), (11); INSERT INTO refund VALUES (1), (11);
INSERT INTO borrower DEFAULT VALUES; INSERT INTO derived VALUES (1);
-- changes
SET search_path = deps;
BEGIN; DELETE FROM refund WHERE sale < 10; ALTER TABLE sale DETACH PARTITION sale_old; DROP TABLE sale_old; COMMIT;
DROP TABLE owner CASCADE;
BEGIN; ALTER TABLE derived ALTER twice DROP EXPRESSION; ALTER TABLE derived DROP base; INSERT INTO derived VALUES (5); COMMIT;
