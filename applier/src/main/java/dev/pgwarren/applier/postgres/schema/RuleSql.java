package dev.pgwarren.applier.postgres.schema;

import static java.util.stream.Collectors.joining;

import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.table.Sql;
import dev.pgwarren.common.table.TableName;
import java.util.Objects;
import java.util.function.Function;
import org.postgresql.core.Parser;

/** Fits the user's SQL expressions into our statements. */
public final class RuleSql {
  private RuleSql() {}

  /**
   * The expression in brackets, for a prepared statement, where an operator's question mark must be
   * doubled.
   *
   * @throws IllegalArgumentException if it is more than one expression
   */
  public static String embed(String expression) {
    // The driver knows an E'' string only by the character before it.
    char[] text = (" " + expression).toCharArray();
    StringBuilder out = new StringBuilder("(");
    int depth = 0;
    for (int at = 1; at < text.length; at++) {
      char symbol = text[at];
      int end =
          switch (symbol) {
            case '\'' -> Parser.parseSingleQuotes(text, at, true);
            case '"' -> Parser.parseDoubleQuotes(text, at);
            case '$' -> Parser.parseDollarQuotes(text, at);
            case '-' -> Parser.parseLineComment(text, at);
            case '/' -> Parser.parseBlockComment(text, at);
            default -> at;
          };
      depth += symbol == '(' ? 1 : symbol == ')' ? -1 : 0;
      if (symbol == ';' || depth < 0 || (end >= text.length && symbol != '-')) {
        throw new IllegalArgumentException("it is not a single, complete expression");
      }
      out.append(text, at, Math.min(end + 1, text.length) - at).append(symbol == '?' ? "?" : "");
      at = end;
    }
    if (depth != 0) {
      throw new IllegalArgumentException("a bracket is not closed");
    }
    return out + "\n)";
  }

  /**
   * What rules see a row as: a relation with the name and the columns of the primary's table.
   *
   * @param value gives a column's value, in its type
   */
  public static String row(TableMapping choice, Function<Column, String> value, String from) {
    TableName alias = Objects.requireNonNullElse(choice.ruleName(), choice.source().name());
    String columns =
        choice.source().columns().stream()
            .filter(Column::stored)
            .map(
                c ->
                    value.apply(c)
                        + (c.collation() == null ? "" : " COLLATE " + c.collation())
                        + " AS "
                        + Sql.name(c.name()))
            .collect(joining(", "));
    return "(SELECT " + columns + from + ") AS " + Sql.name(alias.name());
  }
}
