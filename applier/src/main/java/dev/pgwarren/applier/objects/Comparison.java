package dev.pgwarren.applier.objects;

import static java.util.stream.Collectors.toSet;

import dev.pgwarren.common.catalog.SchemaObject;
import dev.pgwarren.common.wire.ObjectDifference;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;

/**
 * Holds a replica's objects against what it should have.
 *
 * @param applied the {@link Differences#pairing} of each object that has one
 */
public record Comparison(
    WantedObjects wanted, ActualObjects actual, Map<String, String> applied, ApplierRole applier) {
  /** The one problem that a promotion ends. */
  public static final String CLOSED =
      "closed until promotion, as forced row-level security would bind the applier";

  /** What is missing or different, apart from what only waits for a table's rows. */
  public List<ObjectDifference> lacks(boolean extraColumns) {
    List<ObjectDifference> lacks = new ArrayList<>();
    Set<String> waiting = new HashSet<>();
    for (Wanted want : wanted.all()) {
      SchemaObject object = want.object();
      SchemaObject have = actual.get(want.key());
      String leftOut = want.leftOut();
      if (leftOut != null) {
        lacks.add(new ObjectDifference(want.key(), "left out: " + leftOut, null));
      } else if (have == null
          && (want.pending()
              || object.needs().stream().anyMatch(need -> waiting.contains(need.key())))) {
        waiting.add(want.key());
      } else if (have == null && !object.extensionMember()) {
        lacks.add(new ObjectDifference(want.key(), "missing", object.create()));
      } else if (have != null && !want.pending()) {
        compare(want, have, extraColumns).ifPresent(lacks::add);
      }
    }
    return lacks;
  }

  /** What only the replica has, in the schemas that are published. */
  public List<ObjectDifference> extras() {
    Set<String> schemas =
        wanted.all().stream()
            .map(Wanted::object)
            .filter(object -> object.is("schema"))
            .map(object -> String.valueOf(object.schema()))
            .collect(toSet());
    List<ObjectDifference> extras = new ArrayList<>();
    for (SchemaObject have : actual.all()) {
      SchemaObject parent = actual.get(have.parent());
      boolean inScope =
          parent != null
              ? wanted.get(parent.key()) != null
              : have.schema() == null || schemas.contains(have.schema());
      if (inScope
          && wanted.get(have.key()) == null
          && !have.extensionMember()
          && !have.is("role", SchemaObject.MEMBERSHIP)) {
        extras.add(new ObjectDifference(have.key(), "only on the replica", null));
      }
    }
    return extras;
  }

  private Optional<ObjectDifference> compare(Wanted want, SchemaObject have, boolean extraColumns) {
    Differences differences = new Differences(want, have, applied.get(want.key()));
    List<String> aspects = new ArrayList<>(differences.aspects());
    aspects.addAll(differences.facts(extraColumns));
    if (!Privileges.between(have, want.object(), applier, role -> true).none()) {
      aspects.add("grants");
    }
    if (!aspects.isEmpty()) {
      return Optional.of(
          new ObjectDifference(want.key(), "differs in " + String.join(", ", aspects), null));
    }
    return want.forceHeldBack()
        ? Optional.of(new ObjectDifference(want.key(), CLOSED, applier.bypass()))
        : Optional.empty();
  }
}
