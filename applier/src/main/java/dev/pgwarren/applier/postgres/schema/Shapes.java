package dev.pgwarren.applier.postgres.schema;

import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.SequenceDefinition;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.catalog.TablePart;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.table.Sql;
import dev.pgwarren.common.table.TableName;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Works out what a table should look like on the replica: its definition, less what the rule takes
 * away or would violate, and less its links to tables that the replica does not take.
 */
public record Shapes(Session session, Selection selection) {
  private static final Logger LOG = LoggerFactory.getLogger(Shapes.class);

  /**
   * Throws {@link Failure} for a wrong rule.
   *
   * @param announce whether to warn of foreign keys that are left out
   */
  public TableDefinition of(TableMapping choice, boolean announce) throws SQLException {
    TableDefinition source = choice.source();
    Map<String, RuleCheck.Type> set = new RuleCheck(session, choice).run(selection.catalog());
    List<Column> columns = new ArrayList<>();
    for (Column column : source.columns()) {
      RuleCheck.Type type = set.remove(column.name());
      boolean usable = column.uses().stream().allMatch(choice::keeps);
      if (type != null) {
        columns.add(computed(column.number(), column.name(), type));
      } else if (!choice.rule().drop().contains(column.name()) && (usable || column.stored())) {
        // Generated from a column that the replica lacks, it becomes a plain one.
        columns.add(column.withExpression(usable ? expression(source, column) : null));
      }
    }
    // A derived column has no number on the primary, and is known by its name.
    set.forEach((name, type) -> columns.add(computed(-1 - (name.hashCode() >>> 1), name, type)));

    List<Long> parents =
        source.parents().stream().filter(parent -> linked(choice, parent)).toList();
    List<TablePart> parts = new ArrayList<>();
    for (TablePart part : source.parts()) {
      shape(choice, part, announce).ifPresent(parts::add);
    }
    return new TableDefinition(
        source.id(),
        choice.target(),
        source.partitionKey(),
        parents.isEmpty() ? null : source.bound(),
        parents,
        columns,
        false,
        source.key(),
        parts.stream().filter(part -> !part.index()).toList(),
        parts.stream().filter(TablePart::index).toList(),
        List.of(),
        source.generation(),
        false);
  }

  // A partition with other columns than its parent cannot be attached, and stands alone.
  private boolean linked(TableMapping choice, long parentId) {
    TableMapping parent = selection.get(parentId);
    return parent != null
        && Set.copyOf(parent.rule().drop()).equals(Set.copyOf(choice.rule().drop()))
        && parent.rule().set().equals(choice.rule().set());
  }

  private Optional<TablePart> shape(TableMapping choice, TablePart part, boolean announce) {
    boolean isKey =
        Set.copyOf(part.columns()).equals(Set.copyOf(choice.source().key()))
            && part.kind() != TablePart.Kind.CHECK
            && part.kind() != TablePart.Kind.FOREIGN_KEY;
    if (!isKey && !part.columns().stream().allMatch(choice::keeps)) {
      return Optional.empty();
    }
    String definition = part.definition();
    TablePart.Target target = part.target();
    if (target != null) {
      TableMapping parent = selection.get(target.table());
      if (parent == null || !whole(parent) || !target.columns().stream().allMatch(parent::keeps)) {
        if (announce) {
          LOG.warn(
              "{} goes without its foreign key {}: this replica does not get all of {}",
              choice.target(),
              part.name(),
              target.text());
        }
        return Optional.empty();
      }
      definition =
          definition.replace(
              " REFERENCES " + target.text() + "(", " REFERENCES " + parent.target().sql() + "(");
    }
    // Checks and foreign keys are named within their table, and a partition's match its parent's.
    boolean local = target != null || part.kind() == TablePart.Kind.CHECK;
    String name =
        local
            ? part.name()
            : TableMapping.derivedName(part.name(), choice.source().name(), choice.target());
    return Optional.of(
        new TablePart(part.id(), name, part.kind(), definition, part.columns(), target));
  }

  private boolean whole(TableMapping table) {
    return table.rule().where() == null
        && (!table.source().partitioned()
            || selection.catalog().all(TableDefinition.class).stream()
                .filter(t -> t.parents().contains(table.source().id()))
                .map(t -> selection.get(t.id()))
                .allMatch(child -> child != null && whole(child)));
  }

  private @Nullable String expression(TableDefinition table, Column column) {
    String text = column.expression();
    for (String need : table.needs()) {
      if (text != null && selection.catalog().get(need) instanceof SequenceDefinition sequence) {
        TableName target = selection.target(sequence);
        if (!target.equals(sequence.name())) {
          text =
              text.replace(
                  Sql.literal(sequence.text()) + "::regclass",
                  Sql.literal(target.sql()) + "::regclass");
        }
      }
    }
    return text;
  }

  private static Column computed(int number, String name, RuleCheck.Type type) {
    return new Column(
        number,
        name,
        type.name(),
        type.id(),
        -1,
        null,
        false,
        null,
        0,
        List.of(),
        null,
        null,
        null);
  }
}
