-- Foreign keys that are dropped and added again as they were, while the key below them changes or stays.
CREATE SCHEMA remade; SET search_path = remade;
CREATE TABLE shop (id int CONSTRAINT old_key PRIMARY KEY);
CREATE TABLE town (id int PRIMARY KEY);
CREATE TABLE sale (shop int CONSTRAINT at_shop REFERENCES shop, town int CONSTRAINT in_town REFERENCES town);
INSERT INTO shop VALUES (1); INSERT INTO town VALUES (1); INSERT INTO sale VALUES (1, 1);
-- changes
SET search_path = remade;
BEGIN;
ALTER TABLE shop DROP CONSTRAINT old_key CASCADE, ADD CONSTRAINT new_key UNIQUE (id);
ALTER TABLE sale DROP CONSTRAINT in_town;
TRUNCATE town; INSERT INTO town VALUES (1), (2);
ALTER TABLE sale ADD CONSTRAINT at_shop FOREIGN KEY (shop) REFERENCES shop (id), ADD CONSTRAINT in_town FOREIGN KEY (town) REFERENCES town;
COMMIT;
