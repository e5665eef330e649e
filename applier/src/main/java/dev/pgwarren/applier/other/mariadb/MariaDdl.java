package dev.pgwarren.applier.other.mariadb;

import static java.util.stream.Collectors.joining;

import dev.pgwarren.applier.other.flat.FlatTable;
import dev.pgwarren.applier.other.flat.TableChange;
import dev.pgwarren.applier.other.flat.ValueType;
import dev.pgwarren.applier.other.jdbc.Dialect;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.function.Function;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** The statements that change a table. All of a change to its columns is one of them. */
record MariaDdl(MariaDb server) {
  /** The key of a table that has none, on a server that demands one. */
  static final FlatTable.Field SURROGATE = FlatTable.surrogate("_pgwarren_row");

  Dialect.Ddl create(FlatTable wanted) {
    FlatTable table =
        wanted.key().isEmpty() && server.settings().demandsKey()
            ? keyedBy(wanted, SURROGATE)
            : wanted;
    List<String> parts = new ArrayList<>(table.fields().stream().map(this::declaration).toList());
    if (!table.key().isEmpty()) {
      parts.add(key(table));
    }
    return Dialect.Ddl.required(
        table.name(),
        "CREATE TABLE %s (%s) ENGINE = InnoDB ROW_FORMAT = DYNAMIC CHARACTER SET utf8mb4 COLLATE %s"
            .formatted(
                server.quote(table.name()),
                String.join(", ", parts),
                server.settings().collation()));
  }

  List<Dialect.Ddl> alter(TableChange wanted) {
    TableChange change = keepingAKey(wanted);
    FlatTable table = change.to();
    String alter = "ALTER TABLE " + server.quote(table.name()) + " ";
    List<Dialect.Ddl> all = new ArrayList<>();
    change
        .droppedIndexes()
        .forEach(
            index ->
                all.add(
                    Dialect.Ddl.optional(
                        table.name(), alter + "DROP INDEX " + server.quote(index.name()))));
    List<String> actions = new ArrayList<>();
    if (change.rekeyed() && !change.from().key().isEmpty()) {
      actions.add("DROP PRIMARY KEY");
    }
    change.dropped().forEach(was -> actions.add("DROP " + server.quote(was.name())));
    change
        .changed()
        .forEach(
            (was, is) ->
                actions.add(
                    onlyRenamed(was, is)
                        ? "RENAME COLUMN "
                            + server.quote(was.name())
                            + " TO "
                            + server.quote(is.name())
                        : "CHANGE " + server.quote(was.name()) + " " + declaration(is)));
    for (FlatTable.Field field : change.added()) {
      String fill = change.fills().get(field.number());
      actions.add(
          "ADD "
              + declaration(field)
              + (fill == null ? "" : " DEFAULT " + literal(field.type(), fill)));
    }
    if (change.rekeyed() && !table.key().isEmpty()) {
      actions.add("ADD " + key(table));
    }
    // Where the old values do not convert, they are about to be replaced by a copy.
    String emptied =
        change.changed().entrySet().stream()
            .filter(field -> !field.getValue().type().keepsValuesOf(field.getKey().type()))
            .findAny()
            .map(field -> "TRUNCATE " + server.quote(table.name()))
            .orElse(null);
    if (!actions.isEmpty()) {
      all.add(
          new Dialect.Ddl(
              table.name(), alter + String.join(", ", actions), false, emptied, columns(change)));
    }
    change
        .addedIndexes()
        .forEach(index -> all.add(Dialect.Ddl.optional(table.name(), alter + index(table, index))));
    return all;
  }

  private TableChange keepingAKey(TableChange change) {
    if (!change.rekeyed() || !change.to().key().isEmpty()) {
      return change;
    }
    return change
        .from()
        .field(FlatTable.SURROGATE)
        .or(() -> Optional.of(SURROGATE).filter(field -> server.settings().demandsKey()))
        .map(field -> new TableChange(change.from(), keyedBy(change.to(), field), change.fills()))
        .orElse(change);
  }

  private static FlatTable keyedBy(FlatTable table, FlatTable.Field surrogate) {
    List<FlatTable.Field> fields = new ArrayList<>(table.fields());
    fields.add(surrogate);
    return table.with(fields, List.of(surrogate.number()), table.indexes());
  }

  private static boolean onlyRenamed(FlatTable.Field was, FlatTable.Field is) {
    return was.type().equals(is.type()) && was.notNull() == is.notNull();
  }

  // What shows that the change has been made.
  private @Nullable Map<String, String> columns(TableChange change) {
    Map<String, String> types = new TreeMap<>(String.CASE_INSENSITIVE_ORDER);
    Function<FlatTable.Field, String> type = is -> "(?i)" + Pattern.quote(server.type(is.type()));
    change.dropped().forEach(was -> types.put(server.name(was.name()), ""));
    change.added().forEach(is -> types.put(server.name(is.name()), ".+"));
    change
        .changed()
        .forEach(
            (was, is) ->
                types.put(server.name(is.name()), onlyRenamed(was, is) ? ".+" : type.apply(is)));
    return types.isEmpty() ? null : types;
  }

  private String declaration(FlatTable.Field field) {
    String type = server.type(field.type());
    return server.quote(field.name())
        + " "
        + type
        + (type.matches("VARCHAR.*|LONGTEXT")
            ? " CHARACTER SET utf8mb4 COLLATE " + server.settings().collation()
            : "")
        + (field.notNull() ? " NOT NULL" : "")
        + (field.number() == FlatTable.SURROGATE ? " AUTO_INCREMENT INVISIBLE" : "");
  }

  private String key(FlatTable table) {
    return table.fields(table.key()).stream()
        .map(field -> server.quote(field.name()))
        .collect(joining(", ", "PRIMARY KEY (", ")"));
  }

  // Of a long value, only the start is indexed.
  private String index(FlatTable table, FlatTable.Index index) {
    int share = Math.min(255, Limits.KEY_CHARACTERS / index.fields().size() - 8);
    return table.fields(index.fields()).stream()
        .map(
            field ->
                server.quote(field.name())
                    + (Limits.variable(field.type())
                            && (field.type().size() == 0 || field.type().size() > share)
                        ? "(" + share + ")"
                        : ""))
        .collect(joining(", ", "ADD INDEX " + server.quote(index.name()) + " (", ")"));
  }

  private String literal(ValueType type, String value) {
    String literal =
        (type.kind() == ValueType.Kind.BYTES ? "x'" : "'")
            + value.replace("\\", "\\\\").replace("'", "''")
            + "'";
    // MySQL takes the default of a long value only as an expression.
    return server.settings().mysql() && Limits.variable(type) && type.size() == 0
        ? "(" + literal + ")"
        : literal;
  }
}
