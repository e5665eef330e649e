-- Checks and domains whose answer depends on more than the row: on another table, on the clock or
-- a setting, or on a function that has changed since.
CREATE SCHEMA impure; SET search_path = impure;
CREATE TABLE line (id int PRIMARY KEY, sale int);
CREATE TABLE sale (id int PRIMARY KEY);
CREATE VIEW open_sale AS TABLE sale;
CREATE FUNCTION is_open(int) RETURNS boolean IMMUTABLE LANGUAGE sql AS 'SELECT EXISTS (SELECT FROM impure.open_sale WHERE id = $1)';
CREATE FUNCTION demand(n int) RETURNS boolean LANGUAGE plpgsql AS $$
  BEGIN PERFORM FROM sale WHERE id = n; IF NOT FOUND THEN RAISE 'no sale %', n; END IF; RETURN true; END $$;
CREATE FUNCTION small(int) RETURNS boolean IMMUTABLE LANGUAGE sql AS 'SELECT $1 < 100';
CREATE DOMAIN known AS int CHECK (demand(VALUE)) CHECK (VALUE > 0);
ALTER TABLE line ADD CHECK (is_open(sale));
CREATE TABLE note (sale known, sales known[], n int CHECK (small(n)), CHECK (current_setting('impure.writer') = 'app'));
CREATE TABLE ticket (until timestamptz CHECK (until > CURRENT_TIMESTAMP));
CREATE TABLE event (year int, sale int CHECK (demand(sale))) PARTITION BY LIST (year);
CREATE TABLE event_1 PARTITION OF event FOR VALUES IN (1);
SET impure.writer = 'app';
INSERT INTO sale VALUES (1); INSERT INTO line VALUES (1, 1); INSERT INTO note VALUES (1, '{1}', 50);
INSERT INTO event VALUES (1, 1); INSERT INTO ticket VALUES (now() + '1 ms');
DELETE FROM sale;
-- changes
SET search_path = impure; SET impure.writer = 'app';
BEGIN;
INSERT INTO sale VALUES (2); INSERT INTO line VALUES (2, 2); INSERT INTO note VALUES (2, '{2}', 60);
CREATE TABLE event_2 PARTITION OF event FOR VALUES IN (2);
INSERT INTO event VALUES (1, 2), (2, 2); INSERT INTO ticket VALUES (now() + '1 ms');
DELETE FROM note WHERE n = 50; DELETE FROM sale;
COMMIT;
CREATE OR REPLACE FUNCTION small(int) RETURNS boolean IMMUTABLE LANGUAGE sql AS 'SELECT $1 < 10';
ALTER TABLE note ADD copied_again float8 DEFAULT random();
