package dev.pgwarren.applier.schema;

import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.applier.schema.PlannedOp.Need;
import dev.pgwarren.common.catalog.Definition;
import dev.pgwarren.common.catalog.SequenceDefinition;
import dev.pgwarren.common.catalog.TypeDefinition;
import org.jspecify.annotations.Nullable;

/** Plans for one object of a kind that tables need. {@link ObjectPlanner} renames and drops it. */
interface ObjectHandler {
  /** Its name on the replica. */
  ObjectName name();

  void create();

  /** It exists under its name. {@code old} is what the primary had before, if the replica knows. */
  default void update(@Nullable Definition old) {}

  static ObjectHandler of(
      Plan plan, Inventory inventory, Selection selection, Definition definition) {
    if (definition instanceof TypeDefinition type) {
      return new TypeHandler(plan, inventory, type);
    } else if (definition instanceof SequenceDefinition sequence) {
      return new SequenceHandler(plan, inventory, selection, sequence);
    } else if (definition instanceof Definition.Function function) {
      return new FunctionHandler(plan, inventory, selection, function);
    } else if (definition instanceof Definition.TextSearch search) {
      return new TextSearchHandler(plan, inventory, search);
    } else if (definition instanceof Definition.Collation) {
      return new CollationHandler(inventory, definition);
    }
    return new ExtensionHandler(plan, inventory, definition);
  }

  record TextSearchHandler(Plan plan, Inventory inventory, Definition.TextSearch search)
      implements ObjectHandler {
    @Override
    public ObjectName name() {
      return new ObjectName(ObjectName.Kind.valueOf("TEXT_SEARCH_" + search.form()), search.name());
    }

    @Override
    public void create() {
      inventory.create(name(), search, Need.REQUIRED);
    }

    @Override
    public void update(@Nullable Definition old) {
      if (old instanceof Definition.TextSearch was
          && (Redefinitions.differs(was, search) || plan.redefinitions().usedBy(search))) {
        plan.optional(new SchemaOp.AlterTextSearch(search));
      }
    }
  }

  record CollationHandler(Inventory inventory, Definition collation) implements ObjectHandler {
    @Override
    public ObjectName name() {
      return new ObjectName(ObjectName.Kind.COLLATION, collation.name());
    }

    @Override
    public void create() {
      inventory.create(name(), collation, Need.REQUIRED);
    }
  }

  record ExtensionHandler(Plan plan, Inventory inventory, Definition extension)
      implements ObjectHandler {
    @Override
    public ObjectName name() {
      return new ObjectName(ObjectName.Kind.EXTENSION, extension.name());
    }

    @Override
    public void create() {
      inventory.create(name(), extension, Need.REQUIRED);
    }

    @Override
    public void update(@Nullable Definition old) {
      if (old != null && !old.name().equals(extension.name())) {
        inventory.needSchema(extension.name().schema());
        plan.optional(new SchemaOp.SetSchema(name(), extension.name().schema()));
      }
    }
  }
}
