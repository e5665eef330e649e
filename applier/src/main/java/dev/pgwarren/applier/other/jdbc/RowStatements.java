package dev.pgwarren.applier.other.jdbc;

import static java.util.Objects.requireNonNull;
import static java.util.stream.Collectors.joining;

import dev.pgwarren.applier.other.flat.FlatTable;
import dev.pgwarren.applier.replica.ConflictHandler;
import dev.pgwarren.applier.replica.TargetException;
import dev.pgwarren.common.process.Background;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.Arrays;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Inserts, updates and deletes the rows of one table of the primary's. Without a conflict handler
 * they go in batches, and any surprise fails the transaction. With one, each goes by itself.
 */
final class RowStatements implements AutoCloseable {
  private final Link link;
  private final Background background = new Background();
  private final List<FlatTable.Field> fields;
  private final int keySize;
  private final @Nullable ConflictHandler conflicts;
  private final String rows;
  private final RowBatch insert;
  private final RowBatch update;
  private final RowBatch delete;
  private final RowBatch find;

  /** {@code relation} is that of the table or the partition. */
  RowStatements(
      Link link,
      FlatTable table,
      long relation,
      RowShaper shaper,
      @Nullable ConflictHandler conflicts) {
    this.link = link;
    this.conflicts = conflicts;
    fields = shaper.fields;
    keySize = shaper.layout.keySize();
    Dialect dialect = link.dialect();
    int size = fields.size();
    int matched = keySize > 0 ? keySize : size;
    String name = dialect.quote(table.name());
    List<String> names = fields.stream().map(field -> dialect.quote(field.name())).toList();
    String tag = FlatTable.PARTITION.name();
    List<String> tagged = table.tagged() ? List.of(tag + " = " + relation) : List.of();
    String match =
        join(
            names.stream()
                .limit(matched)
                .map(n -> n + (keySize > 0 ? " = ?" : " " + dialect.same() + " ?")),
            List.of(),
            " AND ");
    // A key that the table has is unique across its partitions.
    String own =
        keySize > 0 && table.fields(table.key()).equals(fields.subList(0, keySize))
            ? match
            : join(Stream.of(match).filter(text -> !text.isEmpty()), tagged, " AND ");
    String mine = join(Stream.of(match).filter(text -> !text.isEmpty()), tagged, " AND ");
    rows = name;
    String row =
        "("
            + join(
                names.stream().map(n -> "?"),
                table.tagged() ? List.of("" + relation) : List.of(),
                ", ")
            + ")";
    insert =
        new RowBatch(
                link,
                background,
                fields,
                "INSERT INTO %s (%s) VALUES %s"
                    .formatted(
                        name,
                        join(names.stream(), table.tagged() ? List.of(tag) : List.of(), ", "),
                        row),
                IntStream.range(0, size))
            .repeating(", " + row);
    int first = size > keySize ? keySize : 0;
    update =
        new RowBatch(
            link,
            background,
            fields,
            "UPDATE %s SET %s WHERE %s"
                .formatted(
                    name, join(names.stream().skip(first).map(n -> n + " = ?"), tagged, ", "), own),
            IntStream.concat(IntStream.range(first, size), IntStream.range(0, matched)));
    delete =
        new RowBatch(
            link,
            background,
            fields,
            keySize > 0 ? "DELETE FROM " + name + " WHERE " + mine : dialect.deleteOne(name, mine),
            IntStream.range(0, matched));
    find =
        new RowBatch(
            link,
            background,
            fields,
            "SELECT %s FROM %s WHERE %s".formatted(selected(keySize), name, own),
            IntStream.range(0, keySize));
  }

  private static String join(Stream<String> parts, List<String> more, String separator) {
    return Stream.concat(parts, more.stream()).collect(joining(separator));
  }

  private String selected(int count) {
    return join(
        fields.stream()
            .limit(count)
            .map(f -> link.dialect().readable(link.dialect().quote(f.name()), f.type())),
        List.of("1"),
        ", ");
  }

  /** Gives each row that meets the condition. */
  void read(String condition, Consumer<@Nullable String[]> sink) throws SQLException {
    link.each(
        "SELECT " + selected(fields.size()) + " FROM " + rows + " WHERE " + condition,
        row -> sink.accept(values(row, fields.size())));
  }

  private @Nullable String[] values(ResultSet row, int count) throws SQLException {
    @Nullable String[] values = new String[count];
    for (int i = 0; i < count; i++) {
      values[i] = Values.read(row, i + 1, fields.get(i).type());
    }
    return values;
  }

  void insert(@Nullable String[] values, Supplier<ConflictHandler.Subject> row)
      throws SQLException {
    if (conflicts == null) {
      insert.add(values);
      return;
    }
    @Nullable String[] found = null;
    if (keySize > 0) {
      try (ResultSet result = find.bound(values).executeQuery()) {
        found = result.next() ? values(result, keySize) : null;
      }
    }
    if (found == null) {
      attempt(insert, values, row);
    } else if (!Arrays.equals(found, 0, keySize, values, 0, keySize)) {
      conflicts.rejected(row.get(), "the replica's table takes its key for that of another row");
    } else if (conflicts.conflict("insert_exists", row.get(), 1)) {
      attempt(update, values, row);
    }
  }

  void update(@Nullable String[] values, Supplier<ConflictHandler.Subject> row)
      throws SQLException {
    if (conflicts == null) {
      update.add(values);
    } else if (!attempt(update, values, row)
        && conflicts.conflict("update_missing", row.get(), 1)) {
      attempt(insert, values, row);
    }
  }

  void delete(@Nullable String[] values, Supplier<ConflictHandler.Subject> row)
      throws SQLException {
    if (conflicts == null) {
      delete.add(values);
    } else if (!attempt(delete, values, row)) {
      conflicts.conflict("delete_missing", row.get(), 1);
    }
  }

  // Returns false if it found no row. A statement that fails takes back only itself.
  private boolean attempt(
      RowBatch batch, @Nullable String[] values, Supplier<ConflictHandler.Subject> row)
      throws SQLException {
    try {
      return batch.bound(values).executeUpdate() > 0;
    } catch (SQLException e) {
      if (link.dialect().classify(e) != TargetException.Kind.ROW) {
        throw e;
      }
      requireNonNull(conflicts).rejected(row.get(), Link.describe(e));
      // SQLite's driver is done with a statement that has failed.
      batch.close();
      return true;
    }
  }

  /** Sends what is waiting. */
  void flush() throws SQLException {
    delete.send();
    update.send();
    insert.send();
    background.finish();
  }

  @Override
  public void close() throws SQLException {
    try (insert;
        update;
        delete;
        find) {
      background.finish();
    }
  }
}
