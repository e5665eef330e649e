package dev.pgwarren.cli.rescue;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.stream.Collectors.joining;

import dev.pgwarren.common.access.OwnersCode;
import dev.pgwarren.common.access.TableAccess;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.table.Sql;
import dev.pgwarren.common.table.TextForm;
import java.io.IOException;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Looks up what the new primary has of some rows. Values pass only through output functions, and
 * through the input functions of built-in types, so no cast or domain's check runs.
 */
final class CurrentRows {
  private static final int LONGEST = 1000;
  private static final String SHORTENED =
      """
      (SELECT CASE WHEN length(bytes) > %d THEN 'sha256:' || encode(sha256(bytes), 'hex') ELSE shown END COLLATE "C"
       FROM (SELECT %s OFFSET 0) x (shown), convert_to(shown, 'UTF8') bytes)\
      """;

  private final Session session;
  private final NewTable table;
  private final int identity;
  private final boolean keyed;

  CurrentRows(Session session, NewTable table, int keySize) {
    this.session = session;
    this.table = table;
    keyed = keySize > 0;
    identity = keyed ? keySize : table.columns().size();
  }

  /** The row with a digest in place of each long value, so that what is fetched stays small. */
  static List<@Nullable String> shortened(List<@Nullable String> row) {
    List<@Nullable String> values = new ArrayList<>();
    for (String value : row) {
      byte[] bytes = value == null ? new byte[0] : value.getBytes(UTF_8);
      try {
        values.add(
            bytes.length <= LONGEST
                ? value
                : "sha256:"
                    + HexFormat.of().formatHex(MessageDigest.getInstance("SHA-256").digest(bytes)));
      } catch (NoSuchAlgorithmException e) {
        throw new IllegalStateException(e);
      }
    }
    return values;
  }

  /** For each of the changes, what the table has, or null. It takes a transaction of its own. */
  List<LostChange.@Nullable Current> of(List<LostChange> changes)
      throws SQLException, IOException, InterruptedException {
    Map<List<@Nullable String>, LostChange.Current> found = new HashMap<>();
    session.begin();
    try {
      // Any wait for a migration comes before the look at the table's indexes.
      session.execute("LOCK ONLY " + table.name().sql() + " IN ACCESS SHARE MODE");
      OwnersCode code =
          OwnersCode.in(session, session.text("SELECT current_user"), table.id()).stream()
              .findAny()
              .orElse(null);
      if (code != null && code.owner() == null) {
        throw Failure.of(
                Condition.NO_PRIVILEGE, "cannot read " + table.name() + " on the new primary")
            .detail("it " + code.reason("command"))
            .hint(OwnersCode.advice("command") + ", or leave the table out with --tables");
      }
      for (LostChange.Current row :
          new TableAccess(session, code == null ? null : code.owner())
              .query(query(changes), sql -> session.list(sql, this::read))) {
        found.merge(
            row.values().subList(0, identity),
            row,
            (one, other) -> new LostChange.Current(one.values(), one.copies() + other.copies()));
      }
    } finally {
      session.rollback();
    }
    List<LostChange.@Nullable Current> rows = new ArrayList<>();
    changes.forEach(change -> rows.add(found.get(shortened(change.row().subList(0, identity)))));
    return rows;
  }

  private LostChange.Current read(ResultSet row) throws SQLException {
    return new LostChange.Current(
        Arrays.asList((String[]) row.getArray(1).getArray()), row.getLong(2));
  }

  // A view takes no parameters, so the keys are constants.
  private String query(List<LostChange> changes) {
    List<String> own = new ArrayList<>();
    List<String> wanted = new ArrayList<>();
    for (int i = 0; i < identity; i++) {
      NewTable.Column column = table.columns().get(i);
      String type = keyed ? column.plainType() : null;
      String given = "k.column" + (i + 1);
      own.add((type == null ? "ROW(r.%s)::text" : "r.%s").formatted(Sql.name(column.name())));
      wanted.add(type == null ? "ROW(" + given + ")::text" : TextForm.input(given, type));
    }
    String keys =
        changes.stream()
            .map(
                change ->
                    change.row().subList(0, identity).stream()
                        .map(value -> value == null ? "NULL" : Sql.literal(value))
                        .collect(joining(", ", "(", ")")))
            .collect(joining(", "));
    String condition =
        identity == 0
            ? "true"
            : "(%s) IN (SELECT %s FROM (VALUES %s) k)"
                .formatted(String.join(", ", own), String.join(", ", wanted), keys);
    return "SELECT ARRAY[%s]::text[] AS fields, count(*) AS copies FROM ONLY %s r WHERE %s GROUP BY 1"
        .formatted(
            table.columns().stream()
                .map(
                    column ->
                        SHORTENED.formatted(
                            LONGEST, TextForm.output("r." + Sql.name(column.name()))))
                .collect(joining(", ")),
            table.name().sql(),
            condition);
  }
}
