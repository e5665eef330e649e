-- Enough rows to be inserted by COPY, with values that its text format must escape, and of types
-- that a table's first copy sends in binary.
CREATE SCHEMA bulk; SET search_path = bulk;
CREATE TABLE t (n numeric(8, 3), id int PRIMARY KEY, twice int GENERATED ALWAYS AS (id * 2) STORED,
  v text, c char(3), b bytea, at timestamptz, j jsonb, f float8);
CREATE TABLE lines (v text);
-- changes
SET search_path = bulk;
INSERT INTO t (n, id, v, c, b, at, j, f)
SELECT i / 7.0, i, (ARRAY[E'tab\t', E'line\n', E'return\r', E'\\N', E'\\.', '', NULL, 'größe'])[i % 8 + 1], 'a',
  '\x005c0a09', (ARRAY['infinity', '0044-03-15 BC', '2031-02-03 04:05:06.789+05'])[i % 3 + 1]::timestamptz,
  '{"a": "\n"}', (ARRAY['NaN', '-0', '1e-320'])[i % 3 + 1]::float8
FROM generate_series(1, 1500) i;
INSERT INTO lines SELECT v FROM t;
