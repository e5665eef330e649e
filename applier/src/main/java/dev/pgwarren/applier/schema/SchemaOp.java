package dev.pgwarren.applier.schema;

import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.Definition;
import dev.pgwarren.common.catalog.SequenceDefinition;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.catalog.TablePart;
import dev.pgwarren.common.table.ColumnName;
import dev.pgwarren.common.table.TableName;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** One change to a replica's schema, under the names that hold when it runs. */
public sealed interface SchemaOp {
  /** A change to one table, which may reach the tables below it. */
  sealed interface OnTable extends SchemaOp {
    TableName table();
  }

  // These change nothing.

  record Log(boolean warning, String text) implements SchemaOp {}

  /** Stops the replica if any of these tables has rows. */
  record RequireEmpty(List<TableName> tables) implements SchemaOp {}

  /** Finds whether a rule's expressions are valid, and their types. */
  record TryRule(TableMapping mapping) implements SchemaOp {}

  /** Reads the definitions of these relations, and of the domains. */
  record Inspect(Set<Long> relations) implements SchemaOp {}

  // Any object.

  record CreateSchema(String name) implements SchemaOp {}

  /** A domain comes without its checks. */
  record Create(ObjectName object, Definition definition) implements SchemaOp {}

  record Rename(ObjectName object, String to) implements SchemaOp {}

  record SetSchema(ObjectName object, String to) implements SchemaOp {}

  record Drop(ObjectName object) implements SchemaOp {}

  // Functions and sequences.

  record Redefine(Definition.Function function) implements SchemaOp {}

  record AlterTextSearch(Definition.TextSearch search) implements SchemaOp {}

  /** Makes a function find the names in its body as it does on the primary. */
  record PinSearchPath(Definition.Function function) implements SchemaOp {}

  record AlterSequence(TableName name, SequenceDefinition sequence, boolean restart)
      implements SchemaOp {}

  record OwnSequence(TableName name, @Nullable ColumnName owner) implements SchemaOp {}

  // Types.

  record AddLabel(TableName type, String label, @Nullable String neighbour, boolean after)
      implements SchemaOp {}

  record RenameLabel(TableName type, String from, String to) implements SchemaOp {}

  record SetDomainDefault(TableName type, @Nullable String expression) implements SchemaOp {}

  record SetDomainNotNull(TableName type, boolean notNull) implements SchemaOp {}

  record AddDomainCheck(TableName type, String name, String definition) implements SchemaOp {}

  record DropDomainCheck(TableName type, String name) implements SchemaOp {}

  record AddAttribute(TableName type, Column attribute) implements SchemaOp {}

  record RetypeAttribute(TableName type, Column attribute) implements SchemaOp {}

  record RenameAttribute(TableName type, String from, String to) implements SchemaOp {}

  record DropAttribute(TableName type, String name) implements SchemaOp {}

  // Tables.

  /** Falls back to leaving the defaults out. */
  record CreateTable(TableName table, TableDefinition shape) implements OnTable {}

  record SetLogged(TableName table) implements OnTable {}

  record DropTables(List<TableName> tables) implements SchemaOp {}

  /** Saves the rows that have a value in any of these columns in a table of their own. */
  record SaveRows(TableName table, List<String> columns) implements OnTable {}

  // Columns.

  /** Existing rows get {@code missing} if it {@code fills}. Falls back to emptying the table. */
  record AddColumn(TableName table, Column column, boolean fills, @Nullable String missing)
      implements OnTable {}

  /**
   * Converts by a cast unless {@code viaText}, or else by text. Falls back to emptying the table.
   */
  record RetypeColumn(TableName table, Column column, boolean viaText) implements OnTable {}

  record SetCollation(TableName table, Column column) implements OnTable {}

  record RenameColumn(TableName table, String from, String to) implements OnTable {}

  record DropColumn(TableName table, String column) implements OnTable {}

  record ReplaceColumn(TableName table, String name, Column column) implements OnTable {}

  record SetDefault(TableName table, String column, @Nullable String expression, boolean below)
      implements OnTable {
    SetDefault(TableName table, String column, @Nullable String expression) {
      this(table, column, expression, false);
    }
  }

  record DropExpression(TableName table, String column) implements OnTable {}

  /** Leaves inheritance children as they are, where the replica can. */
  record SetNotNull(TableName table, boolean partitioned, String column, boolean notNull)
      implements OnTable {}

  record AddIdentity(TableName table, Column column, TableName name, SequenceDefinition sequence)
      implements OnTable {}

  /** Drops the identity if {@code generated} is null. */
  record SetIdentity(TableName table, String column, @Nullable String generated)
      implements OnTable {}

  // Constraints and indexes.

  record AddPart(TableName table, boolean partitioned, TablePart part) implements OnTable {}

  record DropPart(TableName table, String name, boolean index) implements OnTable {}

  record RenameConstraint(TableName table, String from, String to) implements OnTable {}

  record ValidateConstraint(TableName table, String name) implements OnTable {}

  // Links to parents.

  record Attach(TableName table, TableName parent, String bound) implements OnTable {}

  /** {@code nullable} are the columns that are NOT NULL in the parent alone. */
  record Inherit(TableName table, TableName parent, List<String> nullable) implements OnTable {}

  record Unlink(TableName table, TableName parent, boolean partition) implements OnTable {}

  /** Adds the columns that the relation {@code from} has beyond {@code shared}. */
  record ShareColumns(TableName table, long from, List<String> shared) implements OnTable {}
}
