-- ICU rules decide which partition a row belongs in.
-- needs: 16
CREATE SCHEMA tailored; SET search_path = tailored;
CREATE COLLATION backwards (provider = icu, locale = 'und', rules = '&z < a');
CREATE COLLATION mixed (lc_collate = 'C', lc_ctype = 'POSIX');
CREATE TABLE word (w text COLLATE backwards, m text COLLATE mixed) PARTITION BY RANGE (w);
CREATE TABLE word_late PARTITION OF word FOR VALUES FROM ('n') TO (MAXVALUE);
INSERT INTO word VALUES ('apple');
-- changes
INSERT INTO tailored.word VALUES ('ant'), ('pear');
