-- The replica has its tables already: other column order, extra columns, wider types, no index,
-- and a trigger and a foreign key that must stay quiet.
CREATE SCHEMA prepared; SET search_path = prepared;
CREATE TABLE t (id int PRIMARY KEY, a varchar(5), b int UNIQUE);
CREATE TABLE bare (id int PRIMARY KEY, v text);
CREATE TABLE keyless (a int, b text);
CREATE TABLE parts (id int) PARTITION BY LIST (id);
CREATE TABLE parts1 PARTITION OF parts FOR VALUES IN (1);
INSERT INTO t VALUES (1, 'a', 1), (2, 'b', 2); INSERT INTO bare VALUES (1, 'a'); INSERT INTO keyless VALUES (1, 'a'), (1, 'a');
-- replica
CREATE SCHEMA prepared; SET search_path = prepared;
CREATE TABLE bare (v text, id int);
CREATE TABLE own (id int PRIMARY KEY);
CREATE TABLE t (seen timestamptz NOT NULL DEFAULT now(), b bigint UNIQUE REFERENCES own, a text, id bigint PRIMARY KEY);
CREATE TABLE keyless (n serial, b text, a int);
CREATE TABLE parts (note text, id int) PARTITION BY LIST (id);
CREATE TABLE parts1 PARTITION OF parts FOR VALUES IN (1);
CREATE FUNCTION spoil() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN NEW.a := 'spoilt'; RETURN NEW; END $$;
CREATE TRIGGER spoil BEFORE INSERT OR UPDATE ON t FOR EACH ROW EXECUTE FUNCTION spoil();
-- changes
SET search_path = prepared;
BEGIN; UPDATE t SET b = 0 WHERE id = 1; UPDATE t SET b = 1 WHERE id = 2; UPDATE t SET b = 2 WHERE id = 1; COMMIT;
INSERT INTO t VALUES (3, 'c', 3);
INSERT INTO bare VALUES (2, 'b'); UPDATE bare SET v = 'z' WHERE id = 1;
UPDATE keyless SET b = 'b' WHERE ctid = (SELECT min(ctid) FROM keyless);
CREATE TABLE parts2 PARTITION OF parts FOR VALUES IN (2);
INSERT INTO parts VALUES (1), (2);
