package dev.pgwarren.applier.schema;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;
import static java.util.stream.Collectors.toSet;

import dev.pgwarren.common.catalog.TypeDefinition;
import dev.pgwarren.common.table.TableName;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;

/** Gives an existing enum the primary's labels. */
record EnumHandler(Plan plan, TypeDefinition old, TypeDefinition type) {
  /** An enum that no table uses just now is kept up too, as one may use it again. */
  static List<EnumHandler> due(Plan plan, Step step) {
    List<EnumHandler> due = new ArrayList<>();
    // A type that is new may have the name of one that this step drops.
    Set<TableName> taken =
        step.before().all(TypeDefinition.class).stream().map(TypeDefinition::name).collect(toSet());
    for (TypeDefinition type : step.selection().catalog().all(TypeDefinition.class)) {
      String key = "type:" + type.id();
      TypeDefinition old = step.before().get(key) instanceof TypeDefinition was ? was : null;
      if (!type.labels().isEmpty()
          && (step.selection().needs().contains(key) || (old != null && !old.equals(type)))
          && (old != null || !taken.contains(type.name()))) {
        due.add(new EnumHandler(plan, requireNonNullElse(old, type), type));
      }
    }
    return due;
  }

  /**
   * Before the batch. If that then fails, a label is merely early, and a second run changes
   * nothing.
   */
  void addLabels() {
    ActualSchema.Type actual = plan.actual().type(old.name());
    if (actual == null || !actual.form().equals("enum")) {
      return;
    }
    List<String> labels = new ArrayList<>(actual.labels());
    Map<String, String> renames = renames();
    // One rename can free the text that another wants.
    for (int left = -1; left != renames.size(); ) {
      left = renames.size();
      new LinkedHashMap<>(renames)
          .forEach(
              (from, to) -> {
                if (labels.contains(from) && !labels.contains(to)) {
                  plan.require(new SchemaOp.RenameLabel(old.name(), from, to));
                  labels.set(labels.indexOf(from), to);
                  renames.remove(from);
                }
              });
    }
    String neighbour = labels.isEmpty() ? null : labels.get(0);
    boolean after = false;
    // Labels that exchange their texts have not done so yet.
    Map<String, String> textNow = new LinkedHashMap<>();
    circle().forEach((from, to) -> textNow.put(to, from));
    for (TypeDefinition.Label label : type.labels()) {
      if (!labels.contains(label.text())) {
        plan.require(new SchemaOp.AddLabel(old.name(), label.text(), neighbour, after));
      }
      neighbour = textNow.getOrDefault(label.text(), label.text());
      after = true;
    }
  }

  /**
   * Labels that exchange their texts look the same afterwards, so that must commit with the batch.
   */
  void exchangeLabels() {
    Map<String, String> circle = circle();
    List<String> texts = plan.manual() ? List.of() : List.copyOf(circle.keySet());
    for (int i = 0; i < texts.size(); i++) {
      plan.require(new SchemaOp.RenameLabel(type.name(), texts.get(i), "pgwarren_moving_" + i));
    }
    for (int i = 0; i < texts.size(); i++) {
      plan.require(
          new SchemaOp.RenameLabel(
              type.name(), "pgwarren_moving_" + i, requireNonNull(circle.get(texts.get(i)))));
    }
  }

  private Map<String, String> circle() {
    Map<String, String> circle = renames();
    for (int left = -1; left != circle.size(); ) {
      left = circle.size();
      circle.values().retainAll(List.copyOf(circle.keySet()));
    }
    return circle;
  }

  private Map<String, String> renames() {
    Map<String, String> renames = new LinkedHashMap<>();
    for (TypeDefinition.Label label : type.labels()) {
      for (TypeDefinition.Label was : old.labels()) {
        if (was.id() == label.id() && !was.text().equals(label.text())) {
          renames.put(was.text(), label.text());
        }
      }
    }
    return renames;
  }
}
