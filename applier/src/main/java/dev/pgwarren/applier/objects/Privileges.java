package dev.pgwarren.applier.objects;

import static java.util.Objects.requireNonNullElse;

import dev.pgwarren.common.catalog.SchemaObject;
import dev.pgwarren.common.catalog.SchemaObject.Grant;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.Predicate;

/** The privileges to take away from an object, and then those to give, to have the primary's. */
public record Privileges(List<Grant> revoke, List<Grant> grant) {
  /** All that a table had before PostgreSQL 17 added MAINTAIN. */
  static final List<String> OF_TABLE =
      List.of("DELETE", "INSERT", "REFERENCES", "SELECT", "TRIGGER", "TRUNCATE", "UPDATE");

  static final List<String> OF_COLUMN = List.of("INSERT", "REFERENCES", "SELECT", "UPDATE");

  private static final Privileges NONE = new Privileges(List.of(), List.of());
  private static final String MAINTAIN = "MAINTAIN";

  /**
   * Apart from the owner, only {@code grantees} get anything. If anything differs, all that others
   * hold is granted anew: that keeps the primary's order, and what they have passed on.
   */
  public static Privileges between(
      SchemaObject have, SchemaObject want, ApplierRole applier, Predicate<String> grantees) {
    if (Objects.equals(have.grants(), want.grants())
        && have.beforeMaintain() == want.beforeMaintain()
        && requireNonNullElse(want.grants(), List.<Grant>of()).stream()
            .map(Grant::grantee)
            .allMatch(
                role -> role == null || (!role.equals(have.owner()) && grantees.test(role)))) {
      return NONE;
    }
    Set<Grant> held = single(have, applier);
    Set<Grant> due = new LinkedHashSet<>();
    for (Grant grant : single(want, applier)) {
      // Where the applier could not hand the object over, the role that has it has its own rights.
      String grantee = grant.grantee();
      if (grantee == null || grantee.equals(have.owner())) {
        due.add(
            new Grant(
                null, grant.grantor(), grant.column(), grant.privileges(), grant.grantable()));
      } else if (grantees.test(grantee)) {
        due.add(grant);
      }
    }
    // What a DBA gave the applier on a schema is how it comes to be there at all.
    held.removeIf(
        grant ->
            have.is("schema") && applier.name().equals(grant.grantee()) && !due.contains(grant));
    if (want.grants() == null || (held.equals(due) && order(held).equals(order(due)))) {
      return NONE;
    }
    Set<Grant> kept = new HashSet<>(held);
    kept.removeIf(grant -> grant.grantee() != null || !due.contains(grant));
    held.removeAll(kept);
    due.removeAll(kept);
    return new Privileges(joined(List.copyOf(held)), joined(List.copyOf(due)));
  }

  private static List<List<String>> order(Set<Grant> grants) {
    return grants.stream()
        .filter(grant -> grant.grantee() != null)
        .map(grant -> Arrays.asList(grant.column(), grant.grantor(), grant.grantee()))
        .distinct()
        .toList();
  }

  public boolean none() {
    return revoke.isEmpty() && grant.isEmpty();
  }

  // One for each privilege. As in a restored dump, all of an older table's rights are all of a
  // newer's.
  private static Set<Grant> single(SchemaObject object, ApplierRole applier) {
    Set<Grant> single = new LinkedHashSet<>();
    for (Grant grant : requireNonNullElse(object.grants(), List.<Grant>of())) {
      List<String> privileges = new ArrayList<>(grant.privileges());
      if (applier.version() < 17) {
        privileges.remove(MAINTAIN);
      } else if (object.beforeMaintain() && privileges.containsAll(OF_TABLE)) {
        privileges.add(MAINTAIN);
      }
      privileges.forEach(privilege -> single.add(with(grant, List.of(privilege))));
    }
    return single;
  }

  private static List<Grant> joined(List<Grant> single) {
    Map<Grant, List<String>> privileges = new LinkedHashMap<>();
    single.forEach(
        grant ->
            privileges
                .computeIfAbsent(with(grant, List.of()), key -> new ArrayList<>())
                .addAll(grant.privileges()));
    return privileges.entrySet().stream().map(e -> with(e.getKey(), e.getValue())).toList();
  }

  private static Grant with(Grant grant, List<String> privileges) {
    return new Grant(
        grant.grantee(), grant.grantor(), grant.column(), privileges, grant.grantable());
  }
}
