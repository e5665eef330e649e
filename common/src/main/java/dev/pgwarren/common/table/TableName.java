package dev.pgwarren.common.table;

import java.util.List;

/** A table's schema and name, exactly as the catalog spells them. */
public record TableName(String schema, String name) implements Comparable<TableName> {
  static final String DEFAULT_SCHEMA = "public";

  /** Reads a name by SQL's rules for case and quotes. A bare name is in {@code public}. */
  public static TableName parse(String text) {
    List<NamePart> parts = NamePart.parse("table name", text, false);
    if (parts.size() > 2) {
      throw NamePart.invalid("table name", text, "expected table or schema.table");
    }
    return of(parts);
  }

  static TableName of(List<NamePart> parts) {
    String schema = parts.size() == 1 ? DEFAULT_SCHEMA : parts.get(0).name();
    return new TableName(schema, parts.get(parts.size() - 1).name());
  }

  /** For statements: always quoted. */
  public String sql() {
    return Sql.name(schema) + "." + Sql.name(name);
  }

  @Override
  public int compareTo(TableName other) {
    int bySchema = schema.compareTo(other.schema);
    return bySchema != 0 ? bySchema : name.compareTo(other.name);
  }

  /** For people: quoted only where {@link #parse} needs it. */
  @Override
  public String toString() {
    return NamePart.of(schema) + "." + NamePart.of(name);
  }
}
