package dev.pgwarren.applier.other.mariadb;

import dev.pgwarren.applier.other.flat.FlatSchema;
import dev.pgwarren.applier.other.flat.FlatTable;
import dev.pgwarren.applier.other.flat.ValueType;
import dev.pgwarren.common.table.TableName;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;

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
  // What InnoDB counts: the room in half of a default page, a row's header, and the most that stays
  // in the row of a value which can be stored outside it.
  private static final int PAGE_ROOM = 8126;
  private static final int HEADER_BYTES = 18;
  private static final int LONG_VALUE_BYTES = 41;
  private static final int MOST_COLUMNS = 1017;
  private static final Pattern FORBIDDEN = Pattern.compile("\\s(?=\\s*\\z)|[^\\x{0}-\\x{ffff}]");

  private Limits() {}

  /** A name can neither end in white space, nor hold a character of four bytes. */
  static String name(String name) {
    return FORBIDDEN.matcher(name).replaceAll("_");
  }

  static FlatTable fit(TableName source, FlatTable table) {
    if (table.name().length() > NAME_LENGTH) {
      throw FlatSchema.refusal(
          source, "the name " + table.name() + " is longer than 64 characters");
    } else if (table.fields().size() > MOST_COLUMNS) {
      throw FlatSchema.refusal(source, "it has more than the 1,017 columns that InnoDB takes")
          .hint("leave some out with a drop rule");
    }
    FlatSchema.requireDistinct(source, table, Limits::name);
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
    // From the last column on, each takes the form that needs less of the page, until the row fits.
    int excess = rowBytes(table.with(fields, table.key(), List.of())) - (PAGE_ROOM - 1);
    for (int i = fields.size() - 1; i >= 0 && excess > 0; i--) {
      FlatTable.Field field = table.fields().get(i);
      if (variable(field.type()) && !key.contains(field)) {
        FlatTable.Field least =
            bytes(field.type()) < LONG_VALUE_BYTES ? field : field.typed(field.type().sized(0, 0));
        int saved = bytes(fields.get(i).type()) - bytes(least.type());
        if (saved > 0) {
          fields.set(i, least);
          excess -= saved;
        }
      }
    }
    return table
        .named(name(table.name()))
        .with(
            fields,
            table.key(),
            table.indexes().stream()
                .map(index -> new FlatTable.Index(name(index.name()), index.fields()))
                .toList());
  }

  /** The most that a row takes of its page. */
  static int rowBytes(FlatTable table) {
    int bytes = HEADER_BYTES + (table.key().isEmpty() ? 8 : 0);
    int nullable = 0;
    for (FlatTable.Field field : table.fields()) {
      bytes += bytes(field.type());
      nullable += field.notNull() ? 0 : 1;
    }
    return bytes + (nullable + 7) / 8;
  }

  /** What a row must stay under, in pages of this size. */
  static long pageRoom(long pageBytes) {
    return Math.min(16_383, PAGE_ROOM + (pageBytes - 16_384) / 2);
  }

  private static int bytes(ValueType type) {
    return switch (type.kind()) {
      case BOOLEAN -> 1;
      case SMALLINT -> 2;
      case DATE -> 3;
      case INT -> 4;
      case TIME -> 6;
      case BIGINT, DOUBLE, TIMESTAMP -> 8;
      case DECIMAL, MONEY -> packed(type.size() - type.scale()) + packed(type.scale());
      case TEXT, JSON, BYTES, ANY ->
          type.size() == 0 || type.size() >= 64 ? LONG_VALUE_BYTES : 4 * type.size() + 1;
    };
  }

  private static int packed(int digits) {
    return digits / 9 * 4 + (digits % 9 + 1) / 2;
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
