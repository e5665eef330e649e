package dev.pgwarren.applier.schema;

import dev.pgwarren.common.catalog.TablePart;
import dev.pgwarren.common.table.TableName;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The definitions in a restore, which may be older than the primary's. */
public record Restored(List<Table> tables, List<Domain> domains) {
  /**
   * What {@link ActualTable} leaves out.
   *
   * @param expressions the defaults and generation expressions, by column
   */
  public record Table(
      long relation,
      @Nullable String bound,
      Map<String, String> expressions,
      List<Part> parts,
      List<TableName> children) {}

  /** A constraint or an index, spelled as a {@link TablePart} is. */
  public record Part(String name, TablePart.Kind kind, String definition) {}

  /** {@code checks} has the definitions by name. */
  public record Domain(TableName name, boolean notNull, Map<String, String> checks) {}
}
