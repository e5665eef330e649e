package dev.pgwarren.applier.mariadb;

import dev.pgwarren.applier.flat.FlatSchema;
import dev.pgwarren.applier.flat.FlatTable;
import dev.pgwarren.applier.flat.ValueType;
import dev.pgwarren.common.table.TableName;
import java.util.ArrayList;
import java.util.List;

/** Fits a table to InnoDB's limits on names, keys and rows. */
final class Limits {
  /** The most characters in a key, at four bytes each. */
  static final int KEY_CHARACTERS = 768;

  private static final int NAME_LENGTH = 64;
  private static final int LONGEST_VARCHAR = 255;
  private static final int LEAST_SHARE = 16;
  // Half of a page, and the server's limit on a row, less some room for other columns.
  private static final int PAGE_BYTES = 6000;
  private static final int ROW_BYTES = 48_000;

  private Limits() {}

  static FlatTable fit(TableName source, FlatTable table) {
    if (table.name().length() > NAME_LENGTH) {
      throw FlatSchema.refusal(
          source, "the name " + table.name() + " is longer than 64 characters");
    }
    List<FlatTable.Field> key = table.fields(table.key());
    long open = key.stream().filter(field -> unbounded(field.type())).count();
    int room =
        KEY_CHARACTERS
            - key.stream()
                .filter(field -> !unbounded(field.type()))
                .mapToInt(field -> width(field.type()))
                .sum();
    if (room < open * LEAST_SHARE || key.size() > 16) {
      throw FlatSchema.refusal(
              source,
              "its key is wider than the 768 characters or 16 columns that an index can hold")
          .hint("leave the table out with --tables, or shorten the key's columns on the primary");
    }
    List<FlatTable.Field> fields = new ArrayList<>();
    int page = 0;
    int row = 0;
    for (FlatTable.Field field : table.fields()) {
      ValueType type = field.type();
      if (type.decimal()) {
        type = decimal(type);
      } else if (unbounded(type)) {
        type = type.sized(key.contains(field) ? (int) (room / open) : 0, 0);
      } else if (!key.contains(field)) {
        // Only a longer value can be stored outside the row's page.
        page += type.size() < 64 ? 4 * type.size() : 0;
        row += 4 * type.size();
        type = page > PAGE_BYTES || row > ROW_BYTES ? type.sized(0, 0) : type;
      }
      fields.add(field.typed(type));
    }
    return table.with(fields, table.key(), table.indexes());
  }

  private static ValueType decimal(ValueType type) {
    int scale = type.size() == 0 ? 30 : Math.min(30, type.scale());
    return type.sized(
        type.size() == 0 ? 65 : Math.max(1, Math.min(65, type.size() - type.scale() + scale)),
        scale);
  }

  static boolean variable(ValueType type) {
    return type.kind().compareTo(ValueType.Kind.TEXT) >= 0;
  }

  private static boolean unbounded(ValueType type) {
    return variable(type) && (type.size() == 0 || type.size() > LONGEST_VARCHAR);
  }

  // In characters of four bytes.
  private static int width(ValueType type) {
    if (variable(type)) {
      return type.size();
    }
    return type.decimal() ? 8 : 2;
  }
}
