package dev.pgwarren.applier.schema;

import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.applier.schema.PlannedOp.Need;
import dev.pgwarren.common.catalog.Definition;
import dev.pgwarren.common.catalog.SequenceDefinition;
import dev.pgwarren.common.table.ColumnName;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Plans for a sequence. That of an identity column comes with the identity. */
record SequenceHandler(
    Plan plan, Inventory inventory, Selection selection, SequenceDefinition sequence)
    implements ObjectHandler {
  @Override
  public ObjectName name() {
    return new ObjectName(ObjectName.Kind.SEQUENCE, selection.target(sequence));
  }

  @Override
  public void create() {
    SequenceDefinition.Owner owner = sequence.owner();
    if (owner == null || !owner.identity()) {
      inventory.create(name(), sequence, Need.REQUIRED);
      if (owner != null) {
        plan.during(Plan.Phase.AFTER_COLUMNS, this::own);
      }
    }
  }

  @Override
  public void update(@Nullable Definition old) {
    if (old instanceof SequenceDefinition was) {
      if (!was.type().equals(sequence.type()) || !was.options().equals(sequence.options())) {
        // The present value may lie outside the new bounds. The right one is set afterwards.
        plan.optional(new SchemaOp.AlterSequence(name().name(), sequence, true));
      }
      if (!Objects.equals(was.owner(), sequence.owner()) || tableArrives()) {
        plan.during(Plan.Phase.AFTER_COLUMNS, this::own);
      }
    }
  }

  // Another table's default may have brought the sequence here before its own table.
  private boolean tableArrives() {
    SequenceDefinition.Owner owner = sequence.owner();
    return owner != null
        && !owner.identity()
        && selection.get(owner.table()) != null
        && plan.table(owner.table()) == null;
  }

  private void own() {
    SequenceDefinition.Owner owner = sequence.owner();
    TableMapping table = owner == null ? null : selection.get(owner.table());
    ColumnName column =
        owner == null || table == null || !table.keeps(owner.column())
            ? null
            : new ColumnName(
                table.target(), table.source().column(owner.column()).orElseThrow().name());
    plan.optional(new SchemaOp.OwnSequence(name().name(), column));
  }
}
