package dev.pgwarren.applier;

import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.catalog.TablePart;
import dev.pgwarren.common.table.TableName;
import java.util.List;
import java.util.stream.Stream;

/**
 * Definitions for tests. A column is written as {@code number:name}, or {@code
 * number:name=missing}.
 */
public final class Sample {
  private Sample() {}

  public static TableDefinition table(String columns, TablePart... indexes) {
    return table(1, "t", columns, indexes);
  }

  public static TableDefinition table(long id, String name, String columns, TablePart... indexes) {
    return new TableDefinition(
        id,
        TableName.parse(name),
        null,
        null,
        List.of(),
        Stream.of(columns.split(" ")).map(Sample::column).toList(),
        false,
        List.of(),
        List.of(),
        List.of(indexes),
        List.of(),
        0,
        false);
  }

  /** A table with no columns, and a partition if it has a parent. */
  public static TableDefinition named(long id, String name, Long... parents) {
    return new TableDefinition(
        id,
        TableName.parse(name),
        null,
        parents.length == 0 ? null : "DEFAULT",
        List.of(parents),
        List.of(),
        false,
        List.of(),
        List.of(),
        List.of(),
        List.of(),
        0,
        false);
  }

  private static Column column(String text) {
    String[] parts = text.split("[:=]", -1);
    return new Column(
        Integer.parseInt(parts[0]),
        parts[1],
        "text",
        25,
        -1,
        null,
        false,
        null,
        0,
        List.of(),
        null,
        null,
        parts.length > 2 ? parts[2] : null);
  }
}
