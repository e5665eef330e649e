-- Where the background check stands in each table, and what it has found. Relation 0 is the replica as a whole.
CREATE TABLE pgwarren.replica_check (
  stream text REFERENCES pgwarren.position ON DELETE CASCADE,
  relation bigint,
  state json NOT NULL,
  PRIMARY KEY (stream, relation)
);
