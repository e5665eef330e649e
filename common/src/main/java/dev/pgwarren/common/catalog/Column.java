package dev.pgwarren.common.catalog;

import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A column of a table, or an attribute of a composite type.
 *
 * @param number its number on the primary, which outlasts a rename
 * @param modifier its type's, such as a length. For a table's column that holds money, whose type
 *     has none, it is the decimals of the primary's currency, unless those are two
 * @param expression its default or, if generated, what it is generated from
 * @param uses the other columns that the expression reads
 * @param generated STORED or VIRTUAL
 * @param identity ALWAYS or BY DEFAULT
 * @param missing the value in rows that are older than the column
 */
public record Column(
    int number,
    String name,
    String type,
    long typeId,
    int modifier,
    @Nullable String collation,
    boolean notNull,
    @Nullable String expression,
    long expressionId,
    List<Integer> uses,
    @Nullable String generated,
    @Nullable String identity,
    @Nullable String missing) {

  /** The decimals with which money is captured and sent, whatever the currency. */
  public static final int PRINTED_MONEY_SCALE = 2;

  /** The decimals of the money that it holds, if it holds any. */
  public int moneyScale() {
    return modifier < 0 ? PRINTED_MONEY_SCALE : modifier;
  }

  /** Whether rows hold a value for it. */
  public boolean stored() {
    return !"VIRTUAL".equals(generated);
  }

  /** Whether its type on the primary takes no input, so that replicas hold its values as text. */
  public boolean keptAsText() {
    return type.equals("pg_catalog.text");
  }

  /** Whether its values are other objects, as with {@code regclass}, and their text a name. */
  public boolean namesObjects() {
    return type.matches("reg[a-z]+(\\[])?");
  }

  public boolean sameType(Column other) {
    return typeId == other.typeId && modifier == other.modifier;
  }

  public String typeAndCollation() {
    return collation == null ? type : type + " COLLATE " + collation;
  }

  /** The same column with another expression, or with none. */
  public Column withExpression(@Nullable String text) {
    return new Column(
        number,
        name,
        type,
        typeId,
        modifier,
        collation,
        notNull,
        text,
        expressionId,
        uses,
        text == null ? null : generated,
        identity,
        missing);
  }
}
