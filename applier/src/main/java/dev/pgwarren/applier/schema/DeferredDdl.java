package dev.pgwarren.applier.schema;

import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.TablePart;

/** The stored names for what a table gets only once it has its rows. */
final class DeferredDdl {
  /** A mark that lasts until the table is ready again. */
  static final String KEPT_VALUES_SAVED = "kept_values_saved";

  private DeferredDdl() {}

  static String part(TablePart part) {
    return "part:" + part.id();
  }

  static String validation(TablePart part) {
    return "validate:" + part.id();
  }

  static String notNull(Column column) {
    return "not_null:" + column.number();
  }

  static String identity(Column column) {
    return "identity:" + column.number();
  }

  static String parent(long id) {
    return "parent:" + id;
  }
}
