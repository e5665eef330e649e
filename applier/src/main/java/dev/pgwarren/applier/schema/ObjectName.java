package dev.pgwarren.applier.schema;

import dev.pgwarren.common.table.TableName;

/** What identifies an object on the replica. Only a function has {@code arguments}. */
public record ObjectName(Kind kind, TableName name, String arguments) {
  public enum Kind {
    SCHEMA,
    EXTENSION,
    COLLATION,
    TYPE,
    FUNCTION,
    SEQUENCE,
    TABLE,
    INDEX,
    TEXT_SEARCH_CONFIGURATION,
    TEXT_SEARCH_DICTIONARY
  }

  public ObjectName(Kind kind, TableName name) {
    this(kind, name, "");
  }

  static ObjectName index(TableName table, String name) {
    return new ObjectName(Kind.INDEX, new TableName(table.schema(), name));
  }

  ObjectName named(TableName other) {
    return new ObjectName(kind, other, arguments);
  }
}
