package dev.pgwarren.common.table;

import java.util.List;

/** A column of a table, exactly as the catalog spells it. */
public record ColumnName(TableName table, String column) {
  private static final String KIND = "column name";

  /** Reads {@code schema.table.column} or {@code table.column}. */
  public static ColumnName parse(String text) {
    List<NamePart> parts = NamePart.parse(KIND, text, false);
    int last = parts.size() - 1;
    if (last < 1 || last > 2) {
      throw NamePart.invalid(KIND, text, "expected table.column or schema.table.column");
    }
    return new ColumnName(TableName.of(parts.subList(0, last)), parts.get(last).name());
  }

  /** Reads a comma-separated list of them. */
  public static List<ColumnName> parseAll(String text) {
    return NamePart.items(text).stream().map(ColumnName::parse).toList();
  }

  /** Reads one SQL identifier: folded to lower case unless it is quoted. */
  public static String identifier(String text) {
    List<NamePart> parts = NamePart.parse(KIND, text, false);
    if (parts.size() > 1) {
      throw NamePart.invalid(KIND, text, "expected a column's name without its table");
    }
    return parts.get(0).name();
  }

  /** Reads a comma-separated list of identifiers. */
  public static List<String> identifiers(String text) {
    return NamePart.items(text).stream().map(ColumnName::identifier).toList();
  }

  @Override
  public String toString() {
    return table + "." + NamePart.of(column);
  }
}
