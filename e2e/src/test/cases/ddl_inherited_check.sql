-- A retype makes a child's valid copy of its parent's NOT VALID check NOT VALID too.
CREATE SCHEMA inherited_check; SET search_path = inherited_check;
CREATE TABLE parent (n int); INSERT INTO parent VALUES (1);
ALTER TABLE parent ADD CHECK (n::text < '43') NOT VALID;
CREATE TABLE child () INHERITS (parent); INSERT INTO child VALUES (2);
-- changes
SET search_path = inherited_check;
ALTER TABLE parent ALTER n TYPE int USING n + 1;
INSERT INTO child VALUES (3);
