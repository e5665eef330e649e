package dev.pgwarren.applier.postgres.schema;

import dev.pgwarren.common.catalog.TypeDefinition;
import dev.pgwarren.common.table.Sql;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** Gives an existing enum the primary's labels. */
record EnumSync(Ddl ddl, TypeDefinition old, TypeDefinition type) {
  /**
   * A new label cannot be used by the transaction that adds it, so this runs before the batch's
   * own. If the batch then fails, a label is merely early, and running this again changes nothing.
   */
  void beforeBatch() throws SQLException {
    String name = old.name().sql();
    if (!ddl.session().holds("SELECT typtype = 'e' FROM pg_type WHERE oid = to_regtype(?)", name)) {
      return;
    }
    List<String> labels =
        new ArrayList<>(
            ddl.session()
                .texts(
                    "SELECT enumlabel FROM pg_enum WHERE enumtypid = to_regtype(?) ORDER BY enumsortorder",
                    name));
    Map<String, String> renames = renames();
    // One rename can free the text that another wants.
    for (int left = -1; left != renames.size(); ) {
      left = renames.size();
      for (Map.Entry<String, String> move : Map.copyOf(renames).entrySet()) {
        if (labels.contains(move.getKey()) && !labels.contains(move.getValue())) {
          rename(name, move.getKey(), move.getValue());
          labels.set(labels.indexOf(move.getKey()), move.getValue());
          renames.remove(move.getKey());
        }
      }
    }
    String place = labels.isEmpty() ? "" : " BEFORE " + Sql.literal(labels.get(0));
    for (TypeDefinition.Label label : type.labels()) {
      if (!labels.contains(label.text())) {
        ddl.require("ALTER TYPE " + name + " ADD VALUE " + Sql.literal(label.text()) + place);
      }
      place = " AFTER " + Sql.literal(label.text());
    }
  }

  /**
   * Labels that exchange their texts look the same afterwards, so that must commit with the batch.
   */
  void inBatch() throws SQLException {
    Map<String, String> circle = renames();
    for (int left = -1; left != circle.size(); ) {
      left = circle.size();
      circle.values().retainAll(List.copyOf(circle.keySet()));
    }
    List<String> texts = ddl.manual() ? List.of() : List.copyOf(circle.keySet());
    for (int i = 0; i < texts.size(); i++) {
      rename(type.name().sql(), texts.get(i), "pgwarren_moving_" + i);
    }
    for (int i = 0; i < texts.size(); i++) {
      rename(type.name().sql(), "pgwarren_moving_" + i, circle.getOrDefault(texts.get(i), ""));
    }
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

  private void rename(String name, String from, String to) throws SQLException {
    ddl.require(
        "ALTER TYPE " + name + " RENAME VALUE " + Sql.literal(from) + " TO " + Sql.literal(to));
  }
}
