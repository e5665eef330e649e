package dev.pgwarren.applier.schema;

import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.applier.schema.PlannedOp.Need;
import dev.pgwarren.common.catalog.Definition;
import org.jspecify.annotations.Nullable;

/** Plans for a function. */
record FunctionHandler(
    Plan plan, Inventory inventory, Selection selection, Definition.Function function)
    implements ObjectHandler {
  @Override
  public ObjectName name() {
    return new ObjectName(ObjectName.Kind.FUNCTION, function.name(), function.arguments());
  }

  // A parsed body may read a view or a table that the replica lacks. Its users then do without.
  @Override
  public void create() {
    inventory.create(
        name(), function, function.parsed() && !plan.manual() ? Need.OPTIONAL : Need.REQUIRED);
    pin();
  }

  @Override
  public void update(@Nullable Definition old) {
    if (old instanceof Definition.Function was
        && (!was.statement().equals(function.statement())
            || plan.redefinitions().usedBy(function))) {
      plan.optional(new SchemaOp.Redefine(function));
    }
    pin();
  }

  // Only a schema that exists may be on the path, or another role could make it.
  private void pin() {
    Definition.Body body = function.body();
    if (body != null) {
      body.searchPath().stream()
          .filter(selection.schemas()::contains)
          .forEach(inventory::needSchema);
      plan.optional(new SchemaOp.PinSearchPath(function));
    }
  }
}
