-- feed_rows(query, rel, room, largest) -> what a query of places and rows as JSON gives, up to and including the row that
-- overfills the room. A row that the relay cannot take comes as its key and a problem. Where the query fails, a problem comes alone.
CREATE OR REPLACE FUNCTION pgwarren.feed_rows(query text, rel oid, room bigint, largest bigint)
RETURNS TABLE (place bigint, image text, key text, problem text) LANGUAGE plpgsql AS $$
DECLARE
  source refcursor;
BEGIN
  OPEN source NO SCROLL FOR EXECUTE query;
  BEGIN
    WHILE room > 0 LOOP
      FETCH source INTO place, image;
      EXIT WHEN NOT FOUND;
      room := room - least(octet_length(image), largest) - 100;
      problem := CASE WHEN octet_length(image) > largest THEN 'the row is too large for the relay''s heap (-Xmx)'
        WHEN NOT pgwarren.is_readable(image) THEN 'the row has a byte with no meaning in UTF-8' END;
      key := CASE WHEN problem IS NOT NULL THEN pgwarren.row_key(rel, image) END;
      key := CASE WHEN pgwarren.is_readable(key) THEN key ELSE encode(convert_to(key, getdatabaseencoding()), 'escape') END;
      image := CASE WHEN problem IS NULL THEN image END;
      RETURN NEXT;
    END LOOP;
    CLOSE source;
  EXCEPTION WHEN data_exception OR program_limit_exceeded OR out_of_memory THEN
    RETURN QUERY SELECT NULL::bigint, NULL, NULL, SQLERRM;
  END;
END $$;
