-- Values that name an object which is newer than the catalog, or gone or renamed by the batch's end.
CREATE SCHEMA object_names; SET search_path = object_names;
CREATE TABLE audit (id int PRIMARY KEY, rel regclass);
CREATE TABLE keyless (rel regclass);
CREATE TABLE first (id int);
INSERT INTO audit VALUES (1, 'first'); INSERT INTO keyless VALUES ('first');
-- changes
SET search_path = object_names;
BEGIN;
CREATE TABLE fresh (id int); INSERT INTO audit VALUES (2, 'fresh');
COMMIT;
BEGIN;
INSERT INTO audit VALUES (3, 'first'); INSERT INTO keyless VALUES ('first');
ALTER TABLE first RENAME TO second;
COMMIT;
BEGIN;
CREATE TABLE brief (id int); INSERT INTO audit VALUES (4, 'brief'); DROP TABLE brief;
COMMIT;
UPDATE audit SET rel = NULL WHERE id = 4;
