-- The source of the trigger function for one table of a feed. As for a table route, everything is
-- built in, so that a writer looks nothing up.
CREATE OR REPLACE FUNCTION pgwarren.feed_handler(route_id int, target regclass, schema_name text, table_name text)
RETURNS text LANGUAGE sql STABLE AS $function$
  SELECT format($source$
DECLARE
  columns text;
  -- Unnamed cursors would use up the names that the application's own are given.
  olds refcursor := CASE WHEN TG_OP <> 'INSERT' THEN 'pgwarren feed old rows' END;
  news refcursor := CASE WHEN TG_OP <> 'DELETE' THEN 'pgwarren feed new rows' END;
  old_row text;
  new_row text;
  problem text;
  note "char";
BEGIN
  IF TG_OP = 'TRUNCATE' THEN
    note := CASE WHEN (TG_TABLE_SCHEMA, TG_TABLE_NAME) = (%2$L, %3$L) OR pg_partition_root(TG_RELID) IS NULL THEN 'T' ELSE 'X' END;
  ELSIF TG_LEVEL = 'STATEMENT' AND pg_partition_root(TG_RELID) IS NOT NULL THEN
    RETURN NULL;  -- It has become a partition, and its row trigger has fired.
  ELSE
    BEGIN
      columns := pgwarren.image_columns(NEW, CASE WHEN TG_RELID = %4$s THEN TG_RELID END, %5$L);
      IF TG_LEVEL = 'ROW' THEN
        old_row := pgwarren.row_json(OLD, columns);
        new_row := pgwarren.row_json(NEW, columns);
      END IF;
    EXCEPTION WHEN OTHERS THEN
      problem := SQLERRM;
    END;
    IF problem IS NOT NULL THEN
      NULL;
    ELSIF TG_LEVEL = 'ROW' THEN
      INSERT INTO pgwarren.feed_change (route, rel, op, schema_name, table_name, old_rows, new_rows)
      VALUES (%1$s, TG_RELID, left(TG_OP, 1)::"char", %2$L, %3$L, ARRAY[old_row], ARRAY[new_row]);
    ELSE
      IF olds IS NOT NULL AND columns IS NULL THEN
        OPEN olds NO SCROLL FOR SELECT row_to_json(r.*)::text FROM old_table r;
      ELSIF olds IS NOT NULL THEN
        OPEN olds NO SCROLL FOR EXECUTE 'SELECT row_to_json(p.*)::text FROM (SELECT ' || columns || ' FROM old_table r) p';
      END IF;
      IF news IS NOT NULL AND columns IS NULL THEN
        OPEN news NO SCROLL FOR SELECT row_to_json(r.*)::text FROM new_table r;
      ELSIF news IS NOT NULL THEN
        OPEN news NO SCROLL FOR EXECUTE 'SELECT row_to_json(p.*)::text FROM (SELECT ' || columns || ' FROM new_table r) p';
      END IF;
      problem := pgwarren.feed_store(%1$s, TG_RELID, %2$L, %3$L, left(TG_OP, 1)::"char", olds, news);
    END IF;
  END IF;
  IF problem IS NOT NULL THEN
    INSERT INTO pgwarren.dead_letter (route, reason, error, attempts, created_at, payload, origin)
    VALUES (coalesce((SELECT name FROM pgwarren.feed WHERE route = %1$s), %3$L), 'unreadable_row', TG_OP || ': ' || problem,
      0, now(), '', ARRAY[%2$L, %3$L, lower(TG_OP), pg_current_xact_id()::text]);
    note := CASE WHEN TG_LEVEL = 'STATEMENT' THEN 'X' END;  -- The statement's later rows are missing too.
  END IF;
  IF note IS NOT NULL THEN
    INSERT INTO pgwarren.feed_change (route, rel, op, schema_name, table_name) VALUES (%1$s, TG_RELID, note, %2$L, %3$L);
  END IF;
  PERFORM pgwarren.wake_relays();
  RETURN NULL;
END $source$, route_id, schema_name, table_name, target::oid, pgwarren.feed_hidden(target))
$function$;
