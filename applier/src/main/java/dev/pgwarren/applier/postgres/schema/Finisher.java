package dev.pgwarren.applier.postgres.schema;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.policy.SchemaPolicy;
import dev.pgwarren.applier.postgres.session.PlannerSettings;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.applier.schema.ActualTable;
import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.SequenceDefinition;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.catalog.TablePart;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.table.Sql;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.UnaryOperator;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Adds what a table is owed once it has its rows: keys, indexes, constraints and links. */
final class Finisher {
  private static final Logger LOG = LoggerFactory.getLogger(Finisher.class);

  private final Ddl ddl;
  private final Tables tables;
  private final Selection selection;

  Finisher(Ddl ddl, Tables tables, Selection selection) {
    this.ddl = ddl;
    this.tables = tables;
    this.selection = selection;
  }

  /**
   * Finishes the ready tables and prepares the others for their copy, in the caller's transaction.
   */
  static Map<Long, TableState> settle(
      Session session,
      SchemaPolicy policy,
      Selection selection,
      Map<Long, TableState> tracked,
      Set<Long> only)
      throws SQLException {
    PlannerSettings.allow(session);
    Ddl ddl = new Ddl(session, policy);
    Tables tables = new Tables(ddl, tracked);
    new Finisher(ddl, tables, selection).run(false, only);
    new CopyPreparation(ddl, tables, selection).run(only);
    ddl.conclude();
    return tables.all();
  }

  /** Builds a freshly loaded table's own indexes and constraints, in the copy's transaction. */
  static void afterLoad(Session session, SchemaPolicy policy, Selection selection, TableState table)
      throws SQLException {
    if (policy != SchemaPolicy.MANUAL) {
      Ddl ddl = new Ddl(session, policy);
      new Finisher(ddl, new Tables(ddl, Map.of()), selection).own(table, holdingForAllRows(table));
    }
  }

  /**
   * Writes down what the new tables are owed, for a user who is about to create them by hand. The
   * other tables' rows may not meet their constraints until the batch is applied.
   */
  void preview() throws SQLException {
    run(true, tables.all().keySet());
  }

  // Partitions first: a parent then finds their indexes in place, and only attaches them.
  private void run(boolean preview, Set<Long> only) throws SQLException {
    List<TableState> due = new ArrayList<>();
    Map<Long, Set<String>> owed = new HashMap<>();
    for (TableMapping choice : selection.all()) {
      TableState table = tables.get(choice.source().id());
      if (table != null
          && only.contains(table.id())
          && !table.built().owed().isEmpty()
          && (preview ? table.relation() == 0 : tables.ready(selection, table.id()))) {
        due.add(0, table);
        Set<String> rest = preview ? holdingForAllRows(table) : new TreeSet<>(table.built().owed());
        rest.remove(Owed.KEPT_VALUES_SAVED);

        owed.put(table.id(), rest);
      }
    }
    Links links = new Links(ddl, tables);
    for (TableState table : due) {
      own(table, requireNonNull(owed.get(table.id())));
    }
    for (TableState table : due) {
      links.parents(table, requireNonNull(owed.get(table.id())));
    }
    for (TableState table : due) {
      Set<String> rest = requireNonNull(owed.get(table.id()));
      links.foreignKeys(table, rest, target -> preview || tables.ready(selection, target));
      tables.put(table.with(table.built().owing(rest)));
    }
  }

  // A check that is not validated would reject rows that it, or a table below it, is yet to get.
  private static Set<String> holdingForAllRows(TableState table) {
    Set<String> owed = new TreeSet<>(table.built().owed());
    table.shape().parts().stream()
        .filter(part -> !part.validated())
        .forEach(part -> owed.remove(Owed.part(part)));
    return owed;
  }

  private void own(TableState table, Set<String> owed) throws SQLException {
    TableDefinition shape = table.shape();
    ActualTable actual = tables.actualOrAbsent(table);
    String alter = "ALTER TABLE " + shape.name().sql();
    for (Column column : shape.columns()) {
      ActualTable.Attribute attribute = actual.column(column.name()).orElse(null);
      String alterColumn = alter + " ALTER " + Sql.name(column.name());
      if (owed.remove(Owed.notNull(column)) && (attribute == null || !attribute.notNull())) {
        // Where a child may be looser than its parent, each is owed its own.
        boolean alone = !shape.partitioned() && ddl.session().version() < 18;
        ddl.wish(
            (alone ? "ALTER TABLE ONLY " : "ALTER TABLE ")
                + shape.name().sql()
                + " ALTER "
                + Sql.name(column.name())
                + " SET NOT NULL");
      }
      String identity = attribute == null ? null : attribute.identity();
      if (owed.remove(Owed.identity(column)) && !Objects.equals(identity, column.identity())) {
        identity(table, column, alterColumn, identity != null);
      }
    }
    for (TablePart part : shape.parts()) {
      if (part.target() == null && owed.remove(Owed.part(part)) && !actual.has(part)) {
        add(shape, part, actual);
      }
      if (owed.remove(Owed.validation(part))) {
        ddl.wish(alter + " VALIDATE CONSTRAINT " + Sql.name(part.name()));
      }
    }
  }

  // A partition shares its parent's identity, and has no sequence of its own.
  private void identity(TableState table, Column column, String alterColumn, boolean exists)
      throws SQLException {
    SequenceDefinition.Owner owner =
        new SequenceDefinition.Owner(table.id(), column.number(), true);
    for (String need : requireNonNull(selection.get(table.id())).source().needs()) {
      if (selection.catalog().get(need) instanceof SequenceDefinition sequence
          && owner.equals(sequence.owner())) {
        ddl.wish(
            exists
                ? alterColumn + " SET GENERATED " + column.identity()
                : alterColumn
                    + " ADD GENERATED "
                    + column.identity()
                    + " AS IDENTITY (SEQUENCE NAME "
                    + selection.target(sequence).sql()
                    + " "
                    + sequence.options()
                    + ")");
        // CREATE TABLE LIKE can give an identity a sequence of another type than its column's.
        if (!exists && !sequence.type().equals(column.type())) {
          String name = selection.target(sequence).sql();
          ddl.wish("ALTER SEQUENCE " + name + " AS " + sequence.type() + " " + sequence.options());
        }
      }
    }
  }

  private void add(TableDefinition shape, TablePart part, ActualTable actual) throws SQLException {
    if (part.kind() == TablePart.Kind.PRIMARY_KEY && actual.constraints().containsValue("p")) {
      return;
    }
    UnaryOperator<String> statement =
        name ->
            part.index()
                ? "CREATE "
                    + (part.kind() == TablePart.Kind.INDEX ? "" : "UNIQUE ")
                    + "INDEX "
                    + name
                    + " ON "
                    + shape.name().sql()
                    + " "
                    + part.definition()
                : "ALTER TABLE "
                    + shape.name().sql()
                    + " ADD "
                    + (name.isEmpty() ? "" : "CONSTRAINT " + name + " ")
                    + part.definition();
    String sql = statement.apply(Sql.name(part.name()));
    SQLException error = ddl.attempt(sql);
    if (error != null && Faults.state(error).equals("42P07")) {
      // Another table's index has the name.
      error = ddl.attempt(statement.apply(""));
    }
    if (error != null
        && part.kind() == TablePart.Kind.PRIMARY_KEY
        && Faults.state(error).startsWith("23")) {
      throw Ddl.failure(sql, error);
    } else if (error != null) {
      LOG.warn("going on without: {}: {}", sql, Faults.describe(error));
    }
  }
}
