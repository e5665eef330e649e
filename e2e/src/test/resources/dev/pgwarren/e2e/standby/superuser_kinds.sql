-- What only a superuser can make.
SET search_path = app;
CREATE FUNCTION by_size(int, int) RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT pg_catalog.btint4cmp(pg_catalog.abs($1), pg_catalog.abs($2))';
CREATE OPERATOR FAMILY sizes USING btree;
CREATE OPERATOR CLASS size_ops FOR TYPE int USING btree FAMILY sizes AS OPERATOR 1 <, OPERATOR 3 =, FUNCTION 1 by_size(int, int);
ALTER OPERATOR FAMILY sizes USING btree ADD OPERATOR 1 < (int, bigint), FUNCTION 1 (int, bigint) btint48cmp(int, bigint);
CREATE INDEX ON gauge (a size_ops);
CREATE TYPE code;
CREATE FUNCTION code_in(cstring) RETURNS code IMMUTABLE STRICT LANGUAGE internal AS 'int4in';
CREATE FUNCTION code_out(code) RETURNS cstring IMMUTABLE STRICT LANGUAGE internal AS 'int4out';
CREATE TYPE code (input = code_in, output = code_out, LIKE = int);
CREATE TABLE coded (c code); INSERT INTO coded VALUES ('7');
CREATE TYPE idle;
CREATE FUNCTION idle_in(cstring) RETURNS idle IMMUTABLE STRICT LANGUAGE internal AS 'int4in';
CREATE FUNCTION idle_out(idle) RETURNS cstring IMMUTABLE STRICT LANGUAGE internal AS 'int4out';
CREATE TYPE idle (input = idle_in, output = idle_out, LIKE = int);
CREATE TEXT SEARCH PARSER cutter (start = prsd_start, gettoken = prsd_nexttoken, end = prsd_end, lextypes = prsd_lextype);
CREATE TEXT SEARCH TEMPLATE lower_case (init = dsimple_init, lexize = dsimple_lexize);

-- round: drop what nothing uses
DROP TYPE idle CASCADE; DROP TEXT SEARCH PARSER cutter;
ALTER OPERATOR FAMILY sizes USING btree DROP OPERATOR 1 (int, bigint);
ALTER EXTENSION pg_trgm SET SCHEMA app;
