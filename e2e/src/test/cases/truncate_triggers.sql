-- The application's trigger writes to a table after TRUNCATE has emptied it, and before capture hears of that.
CREATE SCHEMA truncs; SET search_path = truncs;
CREATE TABLE t (id int PRIMARY KEY);
CREATE TABLE audit (what text);
CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN INSERT INTO truncs.audit VALUES (TG_WHEN); RETURN NULL; END $$;
CREATE TRIGGER a_before BEFORE TRUNCATE ON t EXECUTE FUNCTION note();
CREATE TRIGGER a_after AFTER TRUNCATE ON t EXECUTE FUNCTION note();
INSERT INTO t VALUES (1); INSERT INTO audit VALUES ('old');
-- changes
TRUNCATE truncs.t, truncs.audit;
