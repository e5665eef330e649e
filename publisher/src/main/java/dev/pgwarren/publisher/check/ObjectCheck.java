package dev.pgwarren.publisher.check;

import dev.pgwarren.common.catalog.ObjectQueries;
import dev.pgwarren.common.catalog.ObjectReader;
import dev.pgwarren.common.catalog.SchemaObject;
import dev.pgwarren.common.check.Finding;
import dev.pgwarren.common.check.Findings;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.table.ColumnName;
import dev.pgwarren.common.table.TablePatterns;
import dev.pgwarren.common.text.Plural;
import dev.pgwarren.publisher.catalog.ObjectSelection;
import dev.pgwarren.publisher.catalog.ObjectTracker;
import java.sql.SQLException;
import java.util.Collection;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Collectors;

/** Names what {@code objects: all} would leave out. It needs no install. */
final class ObjectCheck {
  private ObjectCheck() {}

  static void run(
      Session session,
      TablePatterns tables,
      long[] ids,
      List<ColumnName> excluded,
      Findings findings)
      throws SQLException {
    ObjectSelection selection = ObjectTracker.preview(session, tables, ids, excluded);
    ObjectReader reader = new ObjectReader(session);
    Collection<SchemaObject> objects =
        selection.choose(reader.read(selection::reaches), reader.marks()).values();
    for (SchemaObject object : objects) {
      if (object.leftOut() != null) {
        findings.hint(
            Finding.Level.WARNING,
            "object_left_out",
            "replicas go without " + object.key() + ": " + object.leftOut(),
            null);
      }
    }
    Set<String> passed = new TreeSet<>();
    Set<Long> chosen = objects.stream().map(SchemaObject::id).collect(Collectors.toSet());
    reader.marks().values().stream()
        .filter(mark -> !selection.reaches(mark) && !chosen.contains(mark.id()))
        .filter(mark -> !mark.catalog().equals("pg_namespace"))
        .forEach(mark -> passed.add(mark.schema()));
    if (!passed.isEmpty()) {
      findings.hint(
          Finding.Level.NOTE,
          "schema_unpublished",
          "a standby goes without what is in these schemas: " + String.join(", ", passed),
          "add 'SCHEMA.*' to the tables, also for a schema that has only views or functions");
    }
    List<String> never = session.texts(ObjectQueries.named("left_out"));
    if (!never.isEmpty()) {
      findings.hint(
          Finding.Level.NOTE,
          "never_replicated",
          "objects: all does not replicate\n" + String.join("\n", never).indent(2).stripTrailing(),
          "give a standby by hand what the application needs of these");
    }
    long published = objects.stream().filter(object -> object.leftOut() == null).count();
    findings.ok("objects", "the schema has " + Plural.of(published, "object") + " to publish");
  }
}
