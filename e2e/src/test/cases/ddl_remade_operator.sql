-- An index reaches a function that is made again through an operator.
-- needs: objects
CREATE SCHEMA remade_op;
SET search_path = remade_op;
CREATE FUNCTION f(t text) RETURNS text IMMUTABLE LANGUAGE sql AS 'SELECT lower(t)';
CREATE OPERATOR ~~~ (rightarg = text, function = f);
CREATE TABLE t (id int PRIMARY KEY, name text);
CREATE UNIQUE INDEX by_name ON t ((~~~ name));
INSERT INTO t VALUES (1, 'ann'), (2, 'Bert');
-- changes
SET search_path = remade_op;
BEGIN;
DROP FUNCTION f CASCADE;
CREATE FUNCTION f(t text) RETURNS text IMMUTABLE LANGUAGE sql AS 'SELECT t';
CREATE OPERATOR ~~~ (rightarg = text, function = f);
CREATE UNIQUE INDEX by_name ON t ((~~~ name));
COMMIT;
INSERT INTO t VALUES (3, 'bert');
