-- A text search configuration and a dictionary of the application's own, behind a generated column and an index.
CREATE SCHEMA searching; SET search_path = searching;
CREATE TEXT SEARCH DICTIONARY stems (TEMPLATE = snowball, language = 'english', stopwords = 'english');
CREATE TEXT SEARCH CONFIGURATION prose (COPY = simple);
ALTER TEXT SEARCH CONFIGURATION prose ALTER MAPPING FOR asciiword WITH stems;
CREATE TABLE page (body text, words tsvector GENERATED ALWAYS AS (to_tsvector('prose', body)) STORED);
INSERT INTO page VALUES ('running foxes');
-- changes
SET search_path = searching;
ALTER TEXT SEARCH CONFIGURATION prose RENAME TO text;
ALTER TEXT SEARCH CONFIGURATION text DROP MAPPING FOR uint;
ALTER TEXT SEARCH DICTIONARY stems (stopwords);
INSERT INTO page VALUES ('7 jumping dogs and the cat');
CREATE TEXT SEARCH CONFIGURATION plain (COPY = simple);
CREATE INDEX ON page USING gin (to_tsvector('plain', body));
