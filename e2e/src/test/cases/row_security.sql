-- Policies hide no row from the copy or from capture.
CREATE SCHEMA rls; SET search_path = rls;
CREATE TABLE t (id int PRIMARY KEY, tenant text);
INSERT INTO t VALUES (1, 'a'), (2, 'b');
ALTER TABLE t ENABLE ROW LEVEL SECURITY;
CREATE POLICY only_a ON t USING (tenant = 'a');
-- changes
INSERT INTO rls.t VALUES (3, 'b');
UPDATE rls.t SET tenant = 'c' WHERE id = 1;
