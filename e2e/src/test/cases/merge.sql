-- MERGE, with all three actions in one statement.
-- needs: 15
CREATE SCHEMA merging; SET search_path = merging;
CREATE TABLE t (id int PRIMARY KEY, n int);
CREATE TABLE spans (id int PRIMARY KEY, m int4multirange, u int UNIQUE NULLS NOT DISTINCT);
INSERT INTO t VALUES (1, 1), (2, 2);
-- changes
MERGE INTO merging.t USING (VALUES (1, 0), (2, 5), (3, 7)) s (id, n) ON t.id = s.id
WHEN MATCHED AND s.n = 0 THEN DELETE
WHEN MATCHED THEN UPDATE SET n = t.n + s.n
WHEN NOT MATCHED THEN INSERT VALUES (s.id, s.n);
INSERT INTO merging.spans VALUES (1, '{[1,2),[5,)}', NULL), (2, '{}', 1);
