package dev.pgwarren.common.catalog;

import dev.pgwarren.common.table.Sql;
import dev.pgwarren.common.table.TableName;
import org.jspecify.annotations.Nullable;

/**
 * A sequence.
 *
 * @param text how defaults spell its name
 */
public record SequenceDefinition(
    long id, TableName name, String text, String type, String options, @Nullable Owner owner)
    implements Definition {

  public record Owner(long table, int column, boolean identity) {}

  /** A default, made to draw from another sequence. */
  public String replacedIn(String expression, TableName other) {
    return expression.replace(
        Sql.literal(text) + "::regclass", Sql.literal(other.sql()) + "::regclass");
  }
}
