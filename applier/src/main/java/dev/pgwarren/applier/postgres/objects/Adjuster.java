package dev.pgwarren.applier.postgres.objects;

import static java.util.stream.Collectors.toSet;

import dev.pgwarren.applier.objects.ActualObjects;
import dev.pgwarren.applier.objects.ApplierRole;
import dev.pgwarren.applier.objects.Differences;
import dev.pgwarren.applier.objects.Privileges;
import dev.pgwarren.applier.objects.Wanted;
import dev.pgwarren.common.catalog.SchemaObject;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Gives objects that exist their settings and rows, the state of their triggers, and last their
 * grants.
 *
 * @param problems it adds to them, by object
 */
record Adjuster(
    Ddl ddl,
    Owners owners,
    ApplierRole applier,
    ActualObjects actual,
    Map<String, String> problems) {

  /** {@code undefined} has the keys of the objects that are missing or out of date. */
  void adjust(Collection<Wanted> some, Set<String> undefined) throws SQLException {
    List<Differences> all = new ArrayList<>();
    Set<Long> unguarded = new HashSet<>();
    for (Wanted want : some) {
      SchemaObject have = actual.get(want.key());
      if (want.leftOut() == null && want.object().is("policy") && undefined.contains(want.key())) {
        unguarded.add(want.object().parent());
      } else if (want.leftOut() == null && have != null) {
        all.add(new Differences(want, have, null));
      }
    }
    // A setting can pass from one object to another, as CLUSTER does between indexes.
    for (Differences object : all) {
      run(object, object.surplus().stream().map(s -> String.valueOf(s.reset())).toList());
    }
    Set<String> roles =
        actual.all().stream()
            .filter(o -> o.is("role"))
            .map(o -> String.valueOf(o.name()))
            .collect(toSet());
    for (Differences object : all) {
      SchemaObject want = object.wanted().object();
      SchemaObject.Firing firing = want.firing();
      // Rows may follow, so this cannot wait for another transaction.
      if (firing != null && object.firing()) {
        note(object, ddl.run(ObjectSql.firing(firing)));
      }
      if (object.rows()) {
        fill(object);
      }
      List<SchemaObject.Setting> missing = object.missing();
      boolean secured =
          run(
              object,
              missing.stream()
                  .filter(SchemaObject.Setting::secures)
                  .map(SchemaObject.Setting::apply)
                  .toList());
      run(
          object,
          missing.stream().filter(s -> !s.secures()).map(SchemaObject.Setting::apply).toList());
      // It would give more than the primary's does.
      boolean closed =
          !secured
              || unguarded.contains(want.id())
              || (want.definer() && (object.owner() || undefined.contains(want.key())));
      grant(
          object,
          role -> closed ? role.equals(applier.name()) : role.isEmpty() || roles.contains(role));
    }
  }

  private void fill(Differences object) throws SQLException {
    SchemaObject.Rows due = object.wanted().object().rows();
    SchemaObject.Rows held = object.have().rows();
    if (due == null || held == null) {
      note(object, object.have().leftOut());
    } else if (!Objects.equals(due.columns(), held.columns())) {
      note(object, "the table has other columns here");
    } else {
      note(object, ddl.run(ObjectSql.contents(object.have().identity(), held, due)));
    }
  }

  private void grant(Differences object, Predicate<String> grantees) throws SQLException {
    Privileges privileges =
        Privileges.between(object.have(), object.wanted().object(), applier, grantees);
    for (SchemaObject.Grant grant : privileges.grant()) {
      String grantor = grant.grantor();
      if (grantor != null) {
        owners.actAs(grantor);
      }
    }
    run(object, ObjectSql.privileges(object.have(), privileges, applier.name()));
  }

  // Returns whether all of them have run.
  private boolean run(Differences object, List<String> statements) throws SQLException {
    if (statements.isEmpty()) {
      return true;
    } else if (!ddl.affords(object.wanted().object())) {
      note(object, Definer.LATER);
      return false;
    } else if (ddl.run(String.join(";\n", statements)) == null) {
      return true;
    }
    for (String statement : statements) {
      note(object, ddl.run(statement));
    }
    return false;
  }

  private void note(Differences object, @Nullable String problem) {
    if (problem != null) {
      problems.putIfAbsent(object.wanted().key(), problem);
    }
  }
}
