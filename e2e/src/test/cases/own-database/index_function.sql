-- An index calls a SQL function that names another without its schema. From 17 on, PostgreSQL refuses that.
-- needs: primary<17
CREATE FUNCTION squeeze(t text) RETURNS text IMMUTABLE LANGUAGE sql AS 'SELECT replace(t, '' '', '''')';
CREATE FUNCTION search_key(t text) RETURNS text IMMUTABLE LANGUAGE sql AS 'SELECT lower(squeeze(t))';
CREATE TABLE customer (id int PRIMARY KEY, name text);
CREATE INDEX ON customer (search_key(name));
INSERT INTO customer VALUES (1, 'Corner Shop');
-- changes
INSERT INTO customer VALUES (2, 'Main Depot');
