-- What a replica keeps about the objects that it takes under objects: all.

-- Only an object about which there is something to say has a row.
CREATE TABLE pgwarren.replica_object (
  stream text REFERENCES pgwarren.position ON DELETE CASCADE,
  object text,
  applied text,    -- hashes of the primary's statement and of how this server prints it, where they differ
  held json,       -- the primary's description, where the replica differs from it until a promotion
  problem text,    -- why the replica lacks it, or has it otherwise than the primary
  fix text,        -- the SQL with which a DBA can settle that
  dropped boolean NOT NULL,  -- on the primary, and not yet here
  PRIMARY KEY (stream, object)
);

-- A materialized view is due for a refresh while done differs from wanted.
CREATE TABLE pgwarren.replica_refresh (
  stream text REFERENCES pgwarren.position ON DELETE CASCADE,
  relation regclass,
  place int NOT NULL,    -- each comes after those that it reads
  wanted text NOT NULL,  -- empty where the primary's is not filled
  done text,
  problem text,
  failed_at timestamptz,
  PRIMARY KEY (stream, relation)
);
