-- NOT NULL that children do not inherit, and foreign keys that are switched on and off.
-- needs: 18
CREATE SCHEMA con18; SET search_path = con18;
CREATE TABLE parent (id int PRIMARY KEY, a int NOT NULL NO INHERIT, b int CHECK (b > 0) NOT ENFORCED);
CREATE TABLE child () INHERITS (parent);
CREATE TABLE link (parent int CONSTRAINT points REFERENCES parent);
INSERT INTO parent VALUES (1, 1, -1); INSERT INTO child VALUES (2, NULL, NULL);
-- changes
SET search_path = con18;
ALTER TABLE parent ADD NOT NULL b NO INHERIT;
INSERT INTO child VALUES (3, NULL, NULL);
ALTER TABLE link ALTER CONSTRAINT points NOT ENFORCED;
INSERT INTO link VALUES (99);
