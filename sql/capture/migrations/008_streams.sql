-- The further streams, each confined by its rules. In pgwarren.replica and pgwarren.request, a
-- replica of one is named STREAM/NAME.
CREATE TABLE pgwarren.stream (
  name text PRIMARY KEY,
  digest text,              -- of its entry in the config and its row; null where it is only on record for its problem
  since bigint NOT NULL,    -- before this batch, the name stood for other rows
  ended boolean NOT NULL,   -- its row or its entry has gone
  problem text              -- why it is not served
) WITH (vacuum_truncate = false, toast.vacuum_truncate = false);

-- For each entry in the config, the definitions that its streams show, and since when.
CREATE TABLE pgwarren.stream_shape (entry text PRIMARY KEY, shape json NOT NULL)
WITH (vacuum_truncate = false, toast.vacuum_truncate = false);
