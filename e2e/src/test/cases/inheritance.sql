-- A parent and its children hold rows of their own, and may share a key.
CREATE SCHEMA inherit; SET search_path = inherit;
CREATE TABLE parent (id int PRIMARY KEY, v text DEFAULT 'p' CHECK (v <> ''));
CREATE TABLE other (w int);
CREATE TABLE child (own int) INHERITS (parent, other);
INSERT INTO parent VALUES (1, 'parent'), (2, 'parent');
INSERT INTO child VALUES (1, 'child', 0, 0), (2, 'child', 0, 0);
-- changes
SET search_path = inherit;
UPDATE parent SET v = v || '!' WHERE id = 1;
DELETE FROM ONLY parent WHERE id = 2;
INSERT INTO other VALUES (5);
TRUNCATE ONLY other;
UPDATE other SET w = 7;
