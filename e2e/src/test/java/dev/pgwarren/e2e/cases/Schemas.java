package dev.pgwarren.e2e.cases;

import static java.util.stream.Collectors.joining;
import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.common.table.Sql;
import dev.pgwarren.sandbox.postgres.Db;
import java.util.List;

/** Compares the system catalogs of two databases, in a way that holds across versions. */
public final class Schemas {
  private static final String TABLES =
      """
      WITH rel AS (SELECT * FROM pg_class WHERE relnamespace = ANY (%s) AND relkind IN ('r', 'p', 'S'))
      SELECT concat_ws(' ', oid::regclass, relkind, pg_get_partkeydef(oid), pg_get_expr(relpartbound, oid),
        (SELECT string_agg(inhparent::regclass::text, ',' ORDER BY inhparent::regclass::text)
         FROM pg_inherits WHERE inhrelid = rel.oid))
      FROM rel
      UNION ALL
      SELECT concat_ws(' ', attrelid::regclass, attname, format_type(atttypid, atttypmod), attcollation::regcollation,
        attnotnull AND NOT EXISTS (
          SELECT FROM pg_constraint WHERE conrelid = attrelid AND contype = 'n' AND conkey[1] = attnum AND NOT convalidated),
        CASE WHEN NOT relispartition THEN attidentity END, attgenerated, pg_get_expr(adbin, adrelid))
      FROM rel JOIN pg_attribute ON attrelid = rel.oid LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum)
      WHERE attnum > 0 AND NOT attisdropped AND relkind <> 'S'
      UNION ALL
      SELECT concat_ws(' ', conrelid::regclass, conname, pg_get_constraintdef(c.oid))
      FROM rel JOIN pg_constraint c ON conrelid = rel.oid
      WHERE contype IN ('p', 'u', 'x', 'c') OR contype = 'f' AND conparentid = 0
      UNION ALL
      SELECT concat_ws(' ', pg_get_indexdef(indexrelid), indisvalid) FROM rel JOIN pg_index ON indrelid = rel.oid
      UNION ALL
      SELECT concat_ws(' ', seqrelid::regclass, seqtypid::regtype, seqstart, seqincrement, seqmin, seqmax, seqcycle,
        pg_sequence_last_value(seqrelid),
        (SELECT pg_describe_object(refclassid, refobjid, refobjsubid) FROM pg_depend
         WHERE classid = 'pg_class'::regclass AND objid = seqrelid AND deptype IN ('a', 'i')))
      FROM rel JOIN pg_sequence ON seqrelid = rel.oid
      """;
  private static final String OTHERS =
      """
      SELECT concat_ws(' ', t.oid::regtype, typtype, format_type(nullif(typbasetype, 0), typtypmod), typnotnull,
        pg_get_expr(typdefaultbin, 0), typcollation::regcollation,
        ARRAY(SELECT enumlabel FROM pg_enum WHERE enumtypid = t.oid ORDER BY enumsortorder),
        ARRAY(SELECT conname FROM pg_constraint WHERE contypid = t.oid AND contype = 'c' ORDER BY 1),
        ARRAY(SELECT attname || ' ' || format_type(atttypid, atttypmod) FROM pg_attribute
          WHERE attrelid = typrelid AND NOT attisdropped ORDER BY attnum),
        (SELECT rngsubtype::regtype || ' ' || rngsubdiff FROM pg_range WHERE rngtypid = t.oid))
      FROM pg_type t LEFT JOIN pg_class c ON c.oid = typrelid
      WHERE typnamespace = ANY (%1$s) AND (typtype IN ('e', 'd', 'r') OR relkind = 'c')
        AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_type'::regclass AND objid = t.oid AND deptype = 'e')
      UNION ALL
      SELECT pg_get_functiondef(oid) FROM pg_proc p
      WHERE pronamespace = ANY (%1$s) AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_proc'::regclass AND objid = p.oid AND deptype IN ('e', 'i'))
      """;

  private Schemas() {}

  /** A replica gets only the types and functions that tables need, so it may have fewer. */
  public static void assertSame(Db primary, Db replica, List<String> schemas) {
    String ids =
        schemas.stream()
            .map(schema -> "to_regnamespace(" + Sql.literal(schema) + ")")
            .collect(joining(", ", "ARRAY[", "]::oid[]"));
    List<String> expected = primary.query(TABLES.formatted(ids));
    List<String> found = asOnPrimary(replica.query(TABLES.formatted(ids)));
    assertThat(expected).isNotEmpty();
    assertThat(without(found, expected))
        .as("only on the replica, against only on the primary")
        .isEqualTo(without(expected, found));
    assertThat(
            without(
                asOnPrimary(replica.query(OTHERS.formatted(ids))),
                primary.query(OTHERS.formatted(ids))))
        .as("types and functions that the primary does not have")
        .isEmpty();
  }

  // Takes off what an applier adds by design: a check's guard, and a function's search path.
  private static List<String> asOnPrimary(List<String> lines) {
    return lines.stream()
        .map(
            line ->
                line.replaceFirst(
                        "(?s)\nCASE\n +WHEN \\(current_setting\\('pgwarren.applier'[^\n]*\n +ELSE (.*)\nEND",
                        "$1")
                    .replaceFirst(" SET search_path TO 'pg_catalog', .*'pgwarren', 'pg_temp'\n", "")
                    .replace("\"public\".", ""))
        .toList();
  }

  private static List<String> without(List<String> lines, List<String> others) {
    return lines.stream().filter(line -> !others.contains(line)).sorted().toList();
  }
}
