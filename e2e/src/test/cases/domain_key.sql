-- No "=" takes a domain over an enum, yet it can be a key.
CREATE SCHEMA domain_key;
SET search_path = domain_key;
CREATE TYPE grade AS ENUM ('a', 'A', 'b');
CREATE DOMAIN graded AS grade;
CREATE DOMAIN regraded AS graded;
CREATE TABLE keyed (g graded, h regraded, n int, PRIMARY KEY (g, h));
CREATE TABLE keyless (g graded UNIQUE, n int);
INSERT INTO keyed VALUES ('a', 'a', 1), ('A', 'a', 2), ('b', 'A', 3);
INSERT INTO keyless SELECT g, n FROM keyed;
-- changes
SET search_path = domain_key;
UPDATE keyed SET n = 20 WHERE n = 2;
DELETE FROM keyed WHERE n = 3;
DELETE FROM keyless WHERE n = 1;
