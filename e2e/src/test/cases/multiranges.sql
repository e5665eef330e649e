-- A multirange type has a name of its own, which need not follow from its range's.
-- needs: 14
CREATE SCHEMA multi; CREATE SCHEMA multi_lib; SET search_path = multi;
CREATE TYPE span AS RANGE (subtype = float8, multirange_type_name = multi_lib.spans);
CREATE TYPE shift AS RANGE (subtype = time);
ALTER TYPE shift RENAME TO turn;
CREATE TABLE plan (s multi_lib.spans, t shift_multirange);
INSERT INTO plan VALUES ('{[1,2),[3,4)}', '{[08:00,12:00)}');
-- changes
SET search_path = multi;
ALTER TYPE shift_multirange RENAME TO turns;
ALTER TABLE plan ADD later turns[];
INSERT INTO plan VALUES ('{}', '{}', '{"{[08:00,09:00)}"}');
