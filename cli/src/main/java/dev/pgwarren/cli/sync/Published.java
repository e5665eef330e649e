package dev.pgwarren.cli.sync;

import dev.pgwarren.cli.config.Settings;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.install.Component;
import dev.pgwarren.common.table.Sql;
import dev.pgwarren.publisher.capture.InstallationStore;
import dev.pgwarren.publisher.plan.Installation;
import java.sql.SQLException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.slf4j.LoggerFactory;

/** Takes what a primary already publishes for the settings that {@code sync} was not given. */
final class Published {
  static final Map<String, List<String>> EVERY_TABLE = Map.of("tables", List.of("*.*"));

  private static final Pattern LIKE_PIECE = Pattern.compile("(?s)%|(?:\\\\.|[^%\\\\])++");
  // Release 0.1.0 has no column for the objects.
  private static final String ALL_OBJECTS =
      "SELECT to_jsonb(i) ->> 'object_schemas' IS NOT NULL FROM pgwarren.installation i";

  private Published() {}

  /** With tables of its own, a command says all that is published, as {@code publish} does. */
  static Settings complete(Settings given, Session primary) throws SQLException {
    Map<String, List<String>> stored = new HashMap<>();
    if (Component.CAPTURE.isInstalled(primary)) {
      Installation installation = InstallationStore.require(primary);
      String stream = installation.stream();
      stored.put("stream", stream == null ? List.of() : List.of(stream));
      if (!given.hasPublishedTables()) {
        List<String> tables = tables(primary);
        stored.put("tables", tables);
        stored.put("objects", List.of(primary.holds(ALL_OBJECTS) ? "all" : "tables"));
        stored.put("exclude-columns", excludedColumns(primary));
        if (installation.ancestor() != null && !String.join("", tables).contains("*")) {
          LoggerFactory.getLogger(Published.class)
              .warn(
                  "this primary publishes only the tables that it had when it was promoted;"
                      + " for new ones, give --tables, and --objects if the old primary had it");
        }
      }
    }
    return given.withDefaults(stored).withDefaults(EVERY_TABLE);
  }

  private static List<String> tables(Session primary) throws SQLException {
    return primary.list(
        "SELECT negated, schema_like, name_like FROM pgwarren.pattern",
        row ->
            (row.getBoolean(1) ? "!" : "")
                + fromLike(row.getString(2))
                + "."
                + fromLike(row.getString(3)));
  }

  private static List<String> excludedColumns(Session primary) throws SQLException {
    return primary.texts(
        "SELECT format('%I.%I.%I', schema_name, table_name, column_name) FROM pgwarren.exclusion");
  }

  /** An operand of LIKE as one part of a table pattern. */
  static String fromLike(String like) {
    return LIKE_PIECE
        .matcher(like)
        .results()
        .map(piece -> piece.group())
        .map(piece -> piece.equals("%") ? "*" : Sql.name(piece.replaceAll("(?s)\\\\(.)", "$1")))
        .collect(Collectors.joining());
  }
}
