-- feed_handler(route, target, as_text) -> the source of the function behind all of a feed's triggers on one table.
-- Everything is built in, so that a writer looks nothing up. Statements are claimed and marked as by capture_begin.
CREATE OR REPLACE FUNCTION pgwarren.feed_handler(route_id int, target oid, as_text boolean)
RETURNS text LANGUAGE sql STABLE AS $function$
  SELECT format($source$
DECLARE
  listed text;
  shape text;
  list text[];
  old_row text;
  new_row text;
  several boolean;
  careful boolean;
  early boolean;
  -- Unnamed cursors would use up the names that the application's own are given.
  olds refcursor;
  news refcursor;
  query text;
  source text;
  done bigint;
  failed record;
BEGIN
  IF TG_WHEN = 'BEFORE' THEN
    INSERT INTO pgwarren.feed_record (route, rel, depth, op, schema_name, table_name, opens)
    SELECT %1$s, TG_RELID, pg_trigger_depth(), 'B', '', '', 1 FROM pgwarren.route_stands_alone(TG_RELID) WHERE TG_RELID = %2$s;
    listed := set_config('pgwarren.route_statements', CASE
      WHEN FOUND THEN left(concat(' %1$s/%2$s ', current_setting('pgwarren.route_statements', true)), 8000)
      ELSE replace(current_setting('pgwarren.route_statements', true), ' %1$s/%2$s ', '') END, true);
    RETURN NULL;
  ELSIF TG_OP = 'TRUNCATE' THEN
    -- The table is not empty if an earlier trigger has put rows back.
    INSERT INTO pgwarren.feed_record (route, rel, op, schema_name, table_name, opens, shape)
    SELECT %1$s, TG_RELID, op, TG_TABLE_SCHEMA, TG_TABLE_NAME, 0, pgwarren.row_shape(NEW, TG_RELID, %3$s)
    FROM unnest('{T, X}'::"char"[]) op WHERE strpos(TG_NAME, '_truncate_') > 0 AND (op = 'T' OR pg_relation_size(TG_RELID) > 0);
    PERFORM pgwarren.route_ring();
    RETURN NULL;
  ELSIF TG_LEVEL = 'STATEMENT' THEN
    listed := current_setting('pgwarren.route_statements', true);
    IF (strpos(listed, ' %1$s/%2$s ') > 0) IS NOT TRUE THEN
      RETURN NULL;
    END IF;
    listed := set_config('pgwarren.route_statements', overlay(listed PLACING '' FROM strpos(listed, ' %1$s/%2$s ') FOR length(' %1$s/%2$s ')), true);
  END IF;

  -- Nothing is written in this block, so it takes no subtransaction id.
  BEGIN
    list := pgwarren.row_list(CASE WHEN false THEN NEW END, TG_RELID, %2$s::oid, %4$L, %3$s);
    shape := CASE WHEN TG_RELID = pgwarren.route_table_of(CASE WHEN false THEN NEW END)
      THEN pgwarren.row_shape(CASE WHEN false THEN NEW END, pgwarren.route_table_of(CASE WHEN false THEN NEW END), %3$s)
      ELSE pgwarren.row_shape(CASE WHEN false THEN NEW END, TG_RELID, %3$s) END;
    IF TG_LEVEL = 'ROW' THEN
      old_row := CASE WHEN list IS NULL THEN row_to_json(OLD)::text ELSE pgwarren.row_image(OLD, list) END;
      new_row := CASE WHEN list IS NULL THEN row_to_json(NEW)::text ELSE pgwarren.row_image(NEW, list) END;
      several := false;
    ELSIF list IS NOT NULL THEN
      several := true;
    ELSIF TG_OP = 'INSERT' THEN
      SELECT row_to_json(r.*)::text, EXISTS (SELECT FROM new_table OFFSET 1) INTO new_row, several FROM new_table r LIMIT 1;
    ELSIF TG_OP = 'UPDATE' THEN
      SELECT row_to_json(o.*)::text, row_to_json(r.*)::text, EXISTS (SELECT FROM new_table OFFSET 1)
      INTO old_row, new_row, several FROM old_table o, new_table r LIMIT 1;
    ELSE
      SELECT row_to_json(r.*)::text, EXISTS (SELECT FROM old_table OFFSET 1) INTO old_row, several FROM old_table r LIMIT 1;
    END IF;
  EXCEPTION WHEN OTHERS THEN
    several := true;
    careful := true;
  END;
  -- An old row may not have been logged yet if it is this transaction's own, or if another statement on the table is under way.
  early := CASE TG_LEVEL WHEN 'ROW' THEN age(OLD.xmin) <= 0 ELSE strpos(listed, ' %1$s/%2$s ') > 0 END;
  IF NOT several AND greatest(octet_length(old_row), octet_length(new_row)) <= 500000000 THEN
    INSERT INTO pgwarren.feed_record (route, rel, depth, op, schema_name, table_name, old_rows, new_rows, opens, shape, early)
    VALUES (%1$s, TG_RELID, CASE TG_LEVEL WHEN 'STATEMENT' THEN pg_trigger_depth() END, left(TG_OP, 1)::"char", TG_TABLE_SCHEMA,
      TG_TABLE_NAME, ARRAY[old_row], ARRAY[new_row], CASE TG_LEVEL WHEN 'STATEMENT' THEN -1 END, shape, early);
  ELSE
    olds := CASE WHEN TG_OP <> 'INSERT' THEN 'pgwarren feed old rows' END;
    news := CASE WHEN TG_OP <> 'DELETE' THEN 'pgwarren feed new rows' END;
    source := CASE TG_LEVEL WHEN 'ROW' THEN '(SELECT ($1).*)' END;
    done := 0;
    -- After a row that fails, the rest is read with care. A row that fails even so becomes a dead letter.
    WHILE several IS NOT NULL AND shape IS NOT NULL LOOP
      query := CASE WHEN careful OR NOT several THEN 'SELECT pgwarren.careful_image(CASE WHEN false THEN $1 ELSE ROW(r.*) END, $2) FROM '
        ELSE 'SELECT (SELECT row_to_json(p.*)::text FROM (SELECT ' || array_to_string(list, ', ') || ') p) FROM ' END;
      BEGIN
        IF olds IS NOT NULL AND query IS NULL THEN
          OPEN olds NO SCROLL FOR SELECT row_to_json(r.*)::text FROM old_table r;
        ELSIF olds IS NOT NULL THEN
          OPEN olds NO SCROLL FOR EXECUTE query || coalesce(source, 'old_table') || ' r OFFSET ' || done USING OLD, list;
        END IF;
        IF news IS NOT NULL AND query IS NULL THEN
          OPEN news NO SCROLL FOR SELECT row_to_json(r.*)::text FROM new_table r;
        ELSIF news IS NOT NULL THEN
          OPEN news NO SCROLL FOR EXECUTE query || coalesce(source, 'new_table') || ' r OFFSET ' || done USING NEW, list;
        END IF;
      EXCEPTION WHEN OTHERS THEN
        shape := NULL;
        EXIT;
      END;
      failed := pgwarren.route_log_rows(TG_RELID, %1$s, shape, olds, news);
      EXIT WHEN failed.reason IS NULL;
      done := done + failed.rows_before;
      IF careful THEN
        BEGIN
          EXECUTE format('SELECT %%s FROM %%s r OFFSET %%s LIMIT 1', pgwarren.visible_key(TG_RELID, %4$L),
            coalesce(source, CASE TG_OP WHEN 'DELETE' THEN 'old_table' ELSE 'new_table' END), done) INTO query USING coalesce(NEW, OLD);
        EXCEPTION WHEN OTHERS THEN
          query := NULL;
        END;
        PERFORM pgwarren.feed_unreadable(%1$s, TG_TABLE_SCHEMA, TG_TABLE_NAME, lower(TG_OP), query, failed.reason);
        done := done + 1;
      END IF;
      careful := true;
    END LOOP;
    INSERT INTO pgwarren.feed_record (route, rel, depth, op, schema_name, table_name, opens, early)
    VALUES (%1$s, TG_RELID, pg_trigger_depth(), CASE WHEN shape IS NULL THEN 'X' ELSE 'B' END::"char", TG_TABLE_SCHEMA, TG_TABLE_NAME,
      CASE TG_LEVEL WHEN 'STATEMENT' THEN -1 ELSE 0 END, early);
  END IF;
  IF pg_sequence_last_value('pgwarren.route_doorbell') = 1 THEN
    PERFORM pgwarren.route_ring();
  END IF;
  RETURN NULL;
END $source$, route_id, target, as_text::text,
    CASE WHEN EXISTS (SELECT FROM pgwarren.route_excluded_column) THEN pgwarren.hidden_in(target) END)
$function$;
