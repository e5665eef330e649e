-- A default calls a function that cannot be created before its table, or without a view.
-- needs: 14
-- differs: schema
CREATE SCHEMA numbered; SET search_path = numbered;
CREATE TABLE invoice (n int PRIMARY KEY, rate int);
CREATE VIEW rates AS SELECT 19 AS rate;
CREATE FUNCTION next_number() RETURNS int BEGIN ATOMIC SELECT coalesce(max(n), 0) + 1 FROM invoice; END;
CREATE FUNCTION current_rate() RETURNS int BEGIN ATOMIC SELECT rate FROM rates; END;
ALTER TABLE invoice ALTER n SET DEFAULT next_number(), ALTER rate SET DEFAULT current_rate();
INSERT INTO invoice DEFAULT VALUES;
-- changes
INSERT INTO numbered.invoice DEFAULT VALUES;
