package dev.pgwarren.applier.postgres.objects;

import static java.util.Objects.requireNonNullElse;
import static java.util.stream.Collectors.joining;

import dev.pgwarren.applier.objects.Privileges;
import dev.pgwarren.common.catalog.SchemaObject;
import dev.pgwarren.common.table.Sql;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** The statements that are made from an object's description, and are not part of it. */
public final class ObjectSql {
  private ObjectSql() {}

  static String drop(SchemaObject object) {
    String drop = object.drop();
    return drop == null ? "DROP " + object.target() : drop;
  }

  static String rename(SchemaObject object, SchemaObject to) {
    String name = Sql.name(String.valueOf(to.name()));
    String schema = Sql.name(String.valueOf(to.schema()));
    // With both changed, it is made anew.
    return "ALTER "
        + object.target()
        + (Objects.equals(object.schema(), to.schema())
            ? " RENAME TO " + name
            : " SET SCHEMA " + schema);
  }

  static String firing(SchemaObject.Firing firing) {
    String state =
        switch (firing.state()) {
          case "D" -> "DISABLE";
          case "A" -> "ENABLE ALWAYS";
          case "R" -> "ENABLE REPLICA";
          default -> "ENABLE";
        };
    return "ALTER TABLE ONLY %s %s %s".formatted(firing.table(), state, firing.object());
  }

  /** Leads from the rows that an extension's table or sequence holds to those that are due. */
  static String contents(String name, SchemaObject.Rows held, SchemaObject.Rows due) {
    if (due.columns() == null) {
      return "SELECT setval(%s, %s)".formatted(Sql.literal(name), due.values().get(0));
    }
    Map<String, Integer> surplus = new HashMap<>();
    held.values().forEach(row -> surplus.merge(row, 1, Integer::sum));
    due.values().forEach(row -> surplus.merge(row, -1, Integer::sum));
    surplus.values().removeIf(count -> count == 0);
    return """
        DELETE FROM ONLY %1$s t WHERE format('%%s', ROW(t.*)) = ANY (ARRAY[%3$s]::text[]);
        INSERT INTO %1$s (%2$s) OVERRIDING SYSTEM VALUE SELECT %2$s FROM unnest(ARRAY[%4$s]::%1$s[])
        """
        .formatted(
            name,
            due.columns(),
            literals(held.values(), surplus.keySet()),
            literals(due.values(), surplus.keySet()));
  }

  private static String literals(List<String> rows, Set<String> chosen) {
    return rows.stream().filter(chosen::contains).map(Sql::literal).collect(joining(", "));
  }

  /** {@code self} is the role that the session acts as. */
  public static List<String> privileges(SchemaObject object, Privileges privileges, String self) {
    String on =
        object.relation() == 0 || object.is("sequence") ? object.target() : object.identity();
    List<String> statements = new ArrayList<>();
    // What others have passed on goes first, while they still have it.
    for (SchemaObject.Grant grant : privileges.revoke()) {
      statements.add(0, statement("REVOKE %s ON %s FROM %s CASCADE", grant, on, object, self));
    }
    for (SchemaObject.Grant grant : privileges.grant()) {
      String format = "GRANT %s ON %s TO %s" + (grant.grantable() ? " WITH GRANT OPTION" : "");
      statements.add(statement(format, grant, on, object, self));
    }
    return statements;
  }

  private static String statement(
      String format,
      SchemaObject.Grant grant,
      @Nullable String on,
      SchemaObject object,
      String self) {
    String column = grant.column();
    String grantor = grant.grantor();
    String grantee = requireNonNullElse(grant.grantee(), String.valueOf(object.owner()));
    String sql =
        format.formatted(
            grant.privileges().stream()
                .map(
                    privilege ->
                        column == null ? privilege : privilege + " (" + Sql.name(column) + ")")
                .collect(joining(", ")),
            on,
            grantee.isEmpty() ? "PUBLIC" : Sql.name(grantee));
    return grantor == null
        ? sql
        : "SET LOCAL ROLE %s; %s; SET LOCAL ROLE %s"
            .formatted(Sql.name(grantor), sql, Sql.name(self));
  }
}
