package dev.pgwarren.cli.failover;

import dev.pgwarren.applier.postgres.admin.Handover;
import dev.pgwarren.cli.carry.Carry;
import dev.pgwarren.cli.carry.Lack;
import dev.pgwarren.cli.carry.LeftOut;
import dev.pgwarren.cli.carry.Rights;
import dev.pgwarren.cli.report.Amounts;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.table.Sql;
import dev.pgwarren.common.wire.ObjectDifference;
import dev.pgwarren.publisher.admin.PrimaryStatus;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * Whether the application could switch to a replica now. What only the primary knows is null
 * without it.
 *
 * @param refusal why a promotion would be refused
 * @param allObjects whether the primary publishes more than tables
 * @param missing the objects that would be missing or different
 * @param noLogin the roles that can log in on the primary, and not on the replica
 * @param unpublishedTables the primary's tables that the replica does not have
 * @param leftOut what is never replicated, and the replica has not been given by hand
 * @param lacks all that keeps it from being ready, apart from a refusal, each with its name
 */
public record Readiness(
    String name,
    boolean ready,
    @Nullable String refusal,
    long batch,
    String batchTime,
    @Nullable Double lagSeconds,
    @Nullable Long lagChanges,
    boolean allObjects,
    List<ObjectDifference> missing,
    List<String> noLogin,
    @Nullable List<String> unpublishedTables,
    @Nullable Long largeObjects,
    @Nullable List<String> leftOut,
    List<Lack> lacks) {
  private static final int SHOWN = 20;
  private static final String UNPUBLISHED =
      """
      SELECT c.oid::regclass FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
      WHERE relkind IN ('r', 'p') AND c.oid >= 16384 AND nspname <> 'pgwarren' AND NOT starts_with(nspname, 'pg_')
        AND c.oid NOT IN (SELECT id FROM pgwarren.watched WHERE starts_with(key, 'table:'))
        AND NOT EXISTS (SELECT FROM pg_depend WHERE (classid, objid, deptype) = (c.tableoid, c.oid, 'e'))
      ORDER BY c.oid::regclass::text
      """;

  // For a move, this is one of the warnings.
  private static final Pattern OTHER_VERSION =
      Pattern.compile("extension .*: differs in version(: .*)?", Pattern.DOTALL);

  /** {@code registered} is its name on the primary, which has a further stream's before it. */
  public static Readiness of(
      String name,
      String registered,
      Handover handover,
      @Nullable Session primary,
      @Nullable String refusal)
      throws SQLException {
    Handover.PromotionState now = handover.read(name);
    Handover.Objects objects = handover.objects(primary);
    List<Lack> lacks = new ArrayList<>();
    if (!objects.published()) {
      lacks.add(
          new Lack(
              "objects",
              "views, triggers, policies, owners and grants are not replicated; see publish --objects all",
              null));
    }
    objects.lacks().forEach(lack -> lacks.add(Lack.of(lack)));
    Optional<PrimaryStatus.ReplicaStatus> status = Optional.empty();
    List<String> unpublished = null;
    List<String> leftOut = null;
    Long largeObjects = null;
    List<Lack> besides = new ArrayList<>();
    if (primary != null) {
      status =
          PrimaryStatus.read(primary).only(Optional.of(registered)).replicas().stream().findAny();
      unpublished = primary.texts(UNPUBLISHED);
      for (String table : unpublished) {
        lacks.add(Lack.of(new ObjectDifference("table " + table, "not published", null)));
      }
      largeObjects = primary.number("SELECT count(*) FROM pg_largeobject_metadata");
      if (largeObjects > 0) {
        String problem = Amounts.count(largeObjects, "large object") + " would stay behind";
        lacks.add(new Lack("large-objects", problem, null));
      }
      LeftOut never = LeftOut.between(primary, handover.session());
      Carry carry = new Carry(primary, handover.session());
      leftOut = new ArrayList<>(never.lines());
      leftOut.addAll(carry.ungivenPowers());
      lacks.addAll(never.lacks());
      lacks.addAll(new Rights(primary, handover.session()).wayBack());
      besides.addAll(carry.differences());
    }
    for (String role : objects.noLogin()) {
      besides.add(
          new Lack(
              Lack.nameOf("login " + role),
              "role " + role + " cannot log in there",
              "ALTER ROLE " + Sql.name(role) + " LOGIN PASSWORD '...';"));
    }
    addNew(lacks, besides);
    String state =
        status
            .map(PrimaryStatus.ReplicaStatus::state)
            .orElse(primary == null ? null : "unknown to the primary");
    if (refusal == null && state != null && !state.equals("streaming")) {
      refusal = "the replica is " + state;
    } else if (refusal == null && !now.unready().isEmpty()) {
      refusal = "the replica has not finished copying " + now.unready();
    }
    return new Readiness(
        name,
        refusal == null && lacks.isEmpty(),
        refusal,
        now.position().batch(),
        now.time().toString(),
        status.map(PrimaryStatus.ReplicaStatus::lagSeconds).orElse(null),
        status.map(PrimaryStatus.ReplicaStatus::lagChanges).orElse(null),
        objects.published(),
        objects.lacks(),
        objects.noLogin(),
        unpublished,
        largeObjects,
        leftOut,
        lacks);
  }

  /**
   * The answer for a move: what {@code carry} will bring does not count, and nor does what the user
   * goes without. Call it on the result of {@code of} or {@code Promotion.rehearse}.
   *
   * @param without names or kinds of {@link #lacks}
   */
  public Readiness ofMove(Carry carry, Collection<String> without) throws SQLException {
    List<Lack> rest = new ArrayList<>(lacks);
    rest.removeIf(lack -> Carry.covers(lack) || OTHER_VERSION.matcher(lack.problem()).matches());
    List<Lack> uncarried = carry.lacks();
    uncarried.stream().filter(Carry::covers).forEach(rest::add);
    addNew(rest, uncarried);
    rest.removeIf(lack -> lack.among(without));
    return new Readiness(
        name,
        refusal == null && rest.isEmpty(),
        refusal,
        batch,
        batchTime,
        lagSeconds,
        lagChanges,
        allObjects,
        missing,
        noLogin,
        unpublishedTables,
        largeObjects,
        leftOut == null ? null : leftOut.stream().filter(line -> !LeftOut.isCarried(line)).toList(),
        rest);
  }

  /** What the new primary lacks, for the end of a promotion that went ahead; empty if nothing. */
  public String lacksText() {
    return list("what it lacks", lacks.stream().map(Lack::text).toList());
  }

  public String text() {
    List<String> remarks = new ArrayList<>(leftOut == null ? List.of() : leftOut);
    remarks.removeIf(
        line ->
            LeftOut.isCompared(line)
                || lacks.stream().anyMatch(lack -> lack.problem().startsWith(line + ":")));
    return "%s is %sready for the application%n".formatted(name, ready ? "" : "not ")
        + (refusal == null ? "" : refusal.indent(2))
        + (lagSeconds == null || lagChanges == null
            ? "lag: unknown without the primary; its last batch is from " + batchTime + "\n"
            : "lag: %s, %s%n"
                .formatted(Amounts.seconds(lagSeconds), Amounts.count(lagChanges, "change")))
        + lacksText()
        + list("never replicated", remarks);
  }

  // The stream and the comparison of the two servers can both come upon a role.
  private static void addNew(List<Lack> lacks, List<Lack> more) {
    Set<String> names =
        lacks.stream().map(Lack::name).collect(Collectors.toCollection(HashSet::new));
    more.stream().filter(lack -> names.add(lack.name())).forEach(lacks::add);
  }

  private static String list(String title, List<String> items) {
    StringBuilder text = new StringBuilder(items.isEmpty() ? "" : title + ":\n");
    items.stream().limit(SHOWN).forEach(item -> text.append(item.indent(2)));
    if (items.size() > SHOWN) {
      text.append("  and %d more, which --dry-run --json lists%n".formatted(items.size() - SHOWN));
    }
    return text.toString();
  }
}
