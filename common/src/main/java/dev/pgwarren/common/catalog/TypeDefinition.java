package dev.pgwarren.common.catalog;

import static java.util.Objects.requireNonNullElse;

import dev.pgwarren.common.table.TableName;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * A user-defined type.
 *
 * @param form enum, domain, composite or range
 * @param body what follows AS, for a domain or a range
 * @param checks a domain's constraints by name
 */
public record TypeDefinition(
    long id,
    TableName name,
    String form,
    @Nullable String body,
    boolean notNull,
    @Nullable String expression,
    Map<String, String> checks,
    List<Label> labels,
    List<Column> attributes,
    @Nullable TableName multirange,
    List<String> needs,
    List<String> uses)
    implements Definition {

  public TypeDefinition {
    uses = requireNonNullElse(uses, List.of());
  }

  public record Label(long id, String text) {}
}
