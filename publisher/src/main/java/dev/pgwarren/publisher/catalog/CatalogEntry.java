package dev.pgwarren.publisher.catalog;

import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.Definition;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.catalog.TablePart;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * An object as it was described.
 *
 * @param mark what {@code object_marks} gave just before; null asks for a new description
 */
record CatalogEntry(Definition definition, @Nullable String mark, @Nullable TableFacts facts) {
  /** Whether its text spells out the name of an object with one of these keys. */
  boolean mentions(Set<String> keys) {
    return definition.needs().stream().anyMatch(keys::contains)
        || definition.uses().stream().anyMatch(keys::contains)
        || (definition instanceof TableDefinition table
            && table.constraints().stream()
                .map(TablePart::target)
                .anyMatch(
                    target -> target != null && keys.contains(Catalog.tableKey(target.table()))));
  }
}
