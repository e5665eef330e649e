-- When `pgwarren pause` was run for the replica, in milliseconds since 1970, or 0 while it may go on.
-- Its applier repeats the number once it stands still, which tells one pause from the next.
ALTER TABLE pgwarren.replica ADD pause bigint NOT NULL DEFAULT 0;
