package dev.pgwarren.applier.schema;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.pgwarren.applier.schema.PlannedOp.Need;
import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.Definition;
import dev.pgwarren.common.catalog.TablePart;
import dev.pgwarren.common.catalog.TypeDefinition;
import dev.pgwarren.common.table.TableName;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** Plans for an enum, a domain, a composite type or a range. */
record TypeHandler(Plan plan, Inventory inventory, TypeDefinition type) implements ObjectHandler {
  @Override
  public ObjectName name() {
    return new ObjectName(ObjectName.Kind.TYPE, type.name());
  }

  @Override
  public void create() {
    TableName multirange = type.multirange();
    if (multirange != null) {
      inventory.needSchema(multirange.schema());
    }
    inventory.create(name(), type, Need.REQUIRED);
    type.checks().keySet().forEach(this::addCheck);
  }

  @Override
  public void update(@Nullable Definition old) {
    TypeDefinition was = old instanceof TypeDefinition earlier ? earlier : type;
    ActualSchema.Type actual =
        requireNonNullElse(
            plan.actual().type(type.name()),
            new ActualSchema.Type("", List.of(), List.of(), List.of()));
    if (type.form().equals("domain")) {
      alterDomain(
          was.notNull(),
          was.expression(),
          was.checks(),
          plan.manual() ? List.of() : actual.unguardedChecks());
    } else if (!was.equals(type)) {
      alterComposite(was, new HashSet<>(actual.attributes()));
      new EnumHandler(plan, was, type).exchangeLabels();
    }
  }

  /** From what it was. */
  void alterDomain(
      boolean notNull,
      @Nullable String expression,
      Map<String, String> checks,
      List<String> unguarded) {
    if (!Objects.equals(expression, type.expression())
        || plan.redefinitions().usedBy(type.expression())) {
      plan.optional(new SchemaOp.SetDomainDefault(type.name(), type.expression()));
    }
    if (notNull != type.notNull()) {
      plan.optional(new SchemaOp.SetDomainNotNull(type.name(), type.notNull()));
    }
    Predicate<String> replaced =
        name ->
            unguarded.contains(name)
                || plan.redefinitions().usedBy(type.checks().get(name))
                || !Objects.equals(checks.get(name), type.checks().get(name));
    checks.keySet().stream()
        .filter(replaced)
        .forEach(name -> plan.optional(new SchemaOp.DropDomainCheck(type.name(), name)));
    type.checks().keySet().stream().filter(replaced).forEach(this::addCheck);
  }

  // One that is not validated may not hold for the rows about to be copied.
  private void addCheck(String name) {
    String definition = requireNonNull(type.checks().get(name));
    if (TablePart.validated(definition)) {
      plan.optional(new SchemaOp.AddDomainCheck(type.name(), name, definition));
    }
  }

  private void alterComposite(TypeDefinition old, Set<String> present) {
    for (Column was : old.attributes()) {
      Column now =
          type.attributes().stream()
              .filter(a -> a.number() == was.number())
              .findFirst()
              .orElse(null);
      if (now == null && present.remove(was.name())) {
        plan.require(new SchemaOp.DropAttribute(type.name(), was.name()));
      } else if (now != null && !present.contains(now.name()) && present.remove(was.name())) {
        plan.require(new SchemaOp.RenameAttribute(type.name(), was.name(), now.name()));
        present.add(now.name());
      }
      if (now != null
          && (!was.sameType(now) || !Objects.equals(was.collation(), now.collation()))) {
        plan.optional(new SchemaOp.RetypeAttribute(type.name(), now));
      }
    }
    for (Column attribute : type.attributes()) {
      if (present.add(attribute.name())) {
        plan.require(new SchemaOp.AddAttribute(type.name(), attribute));
      }
    }
  }
}
