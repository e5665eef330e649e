-- An extension whose prerequisite lives in another schema, and is used directly only later.
-- needs: superuser
CREATE SCHEMA shapes; CREATE SCHEMA places;
CREATE EXTENSION cube SCHEMA shapes;
SET search_path = shapes;
CREATE EXTENSION earthdistance SCHEMA places;
CREATE TABLE places.town (id int PRIMARY KEY, spot point, CHECK (spot OPERATOR(places.<@>) '(0,0)' < 20000));
INSERT INTO places.town VALUES (1, '(1,2)');
-- changes
CREATE TABLE shapes.box (c shapes.cube);
INSERT INTO shapes.box VALUES ('(1,2)');
