-- layout_number(names) -> the number that stands for this list of column names in a record, or the list
-- itself until note_traffic has numbered it. A number keeps its meaning for good, and no writer gives one
-- out. So this is IMMUTABLE, and runs when a trigger's expression is planned: see table_of.
CREATE OR REPLACE FUNCTION pgwarren.layout_number(names text) RETURNS text LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
  RETURN coalesce((SELECT l.number::text FROM pgwarren.layout l WHERE l.names = layout_number.names COLLATE "default" LIMIT 1), names);
END $$;
