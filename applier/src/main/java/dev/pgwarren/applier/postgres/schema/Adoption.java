package dev.pgwarren.applier.postgres.schema;

import dev.pgwarren.applier.postgres.state.StateStore;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.applier.schema.ActualTable;
import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Takes up a table that the replica does not track yet: creates it, or checks the one that is
 * there.
 */
record Adoption(Ddl ddl, Inventory inventory, StateStore store, boolean replace) {
  private static final Logger LOG = LoggerFactory.getLogger(Adoption.class);

  /** Refuses, all at once, the existing tables that hold rows. */
  void requireEmpty(List<TableMapping> choices) throws SQLException {
    List<String> full = new ArrayList<>();
    Session session = ddl.session();
    for (TableMapping choice : choices) {
      ActualTable actual = CatalogQueries.table(session, choice.target()).orElse(null);
      if (actual == null) {
        continue;
      }
      Optional<String> other = store.otherStream(actual.id());
      if (other.isPresent()) {
        throw Failure.of(
                Condition.TABLE_TAKEN,
                "the stream " + other.get() + " already feeds " + choice.target())
            .hint("leave the table out, or give it another name with an into rule");
      }
      if (actual.partitioned() != choice.source().partitioned()) {
        throw Failure.of(
                Condition.TABLE_DIFFERS,
                choice.target() + " is partitioned on only one of primary and replica")
            .hint("drop it on the replica, and the applier creates it as the primary has it");
      }
      if (!replace
          && session.holds("SELECT true FROM ONLY " + choice.target().sql() + " LIMIT 1")) {
        full.add(choice.target().toString());
      }
    }
    if (!full.isEmpty()) {
      throw Failure.of(
              Condition.TABLE_HAS_ROWS,
              "the replica already has rows in " + String.join(", ", full))
          .hint(
              "empty these tables, leave them out with --tables, or start with --replace to have their rows replaced");
    }
  }

  /** Returns the new table's id on the replica, or 0 if creating it is left to the user. */
  long create(TableDefinition shape) throws SQLException {
    inventory.needSchema(shape.name().schema());
    ColumnSync.create(ddl, shape);
    return ddl.manual() ? 0 : ddl.session().number("SELECT ?::regclass::oid", shape.name().sql());
  }

  /** A crash of the replica would empty an unlogged table behind its position. */
  void requireLogged(ActualTable actual) throws SQLException {
    if (!actual.partitioned()
        && ddl.session()
            .holds("SELECT relpersistence = 'u' FROM pg_class WHERE oid = ?::oid", actual.id())) {
      ddl.require("ALTER TABLE " + actual.name().sql() + " SET LOGGED");
    }
  }

  /** An existing table is used as it is. Says where that may not be what the user wants. */
  static void review(TableDefinition shape, ActualTable actual) {
    for (Column column : shape.columns()) {
      actual
          .column(column.name())
          .filter(own -> !own.type().equals(column.type()))
          .ifPresent(
              own ->
                  LOG.warn(
                      "{}.{} is {} here and {} on the primary; values are converted, which may round them",
                      shape.name(),
                      column.name(),
                      own.type(),
                      column.type()));
    }
    List<String> key = shape.keyNames();
    if (!key.isEmpty()
        && !shape.partitioned()
        && actual.indexes().stream()
            .noneMatch(i -> !i.columns().isEmpty() && key.contains(i.columns().get(0)))) {
      LOG.warn(
          "{} has no index on its key ({}), so each batch will scan it",
          shape.name(),
          String.join(", ", key));
    }
  }
}
