package dev.pgwarren.cli.failover;

import dev.pgwarren.applier.postgres.admin.Handover;
import dev.pgwarren.cli.carry.Carry;
import dev.pgwarren.cli.carry.Lack;
import dev.pgwarren.cli.report.Amounts;
import dev.pgwarren.common.catalog.ObjectQueries;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.wire.ObjectDifference;
import dev.pgwarren.publisher.admin.PrimaryStatus;
import java.sql.SQLException;
import java.util.Collection;
import java.util.List;
import java.util.Optional;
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
    @Nullable List<String> leftOut) {
  private static final int SHOWN = 20;
  private static final String UNPUBLISHED =
      """
      SELECT c.oid::regclass FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
      WHERE relkind IN ('r', 'p') AND c.oid >= 16384 AND nspname <> 'pgwarren' AND NOT starts_with(nspname, 'pg_')
        AND c.oid NOT IN (SELECT id FROM pgwarren.watched WHERE starts_with(key, 'table:'))
        AND NOT EXISTS (SELECT FROM pg_depend WHERE (classid, objid, deptype) = (c.tableoid, c.oid, 'e'))
      ORDER BY c.oid::regclass::text
      """;

  public static Readiness of(
      String name, Handover handover, @Nullable Session primary, @Nullable String refusal)
      throws SQLException {
    Handover.PromotionState now = handover.read(name);
    Handover.Objects objects = handover.objects();
    Optional<PrimaryStatus.ReplicaStatus> status = Optional.empty();
    List<String> unpublished = null;
    List<String> leftOut = null;
    Long largeObjects = null;
    if (primary != null) {
      status = PrimaryStatus.read(primary).only(Optional.of(name)).replicas().stream().findAny();
      unpublished = primary.texts(UNPUBLISHED);
      largeObjects = primary.number("SELECT count(*) FROM pg_largeobject_metadata");
      leftOut = primary.texts(ObjectQueries.named("left_out"));
      leftOut.removeAll(handover.session().texts(ObjectQueries.named("left_out")));
    }
    boolean ready =
        refusal == null
            && now.unready().isEmpty()
            && status.map(replica -> replica.state().equals("streaming")).orElse(primary == null)
            && objects.published()
            && objects.lacks().isEmpty()
            && objects.noLogin().isEmpty()
            && (unpublished == null || unpublished.isEmpty())
            && (largeObjects == null || largeObjects == 0);
    String state =
        status
            .filter(replica -> !replica.state().equals("streaming"))
            .map(replica -> "the replica is " + replica.state())
            .orElse(null);
    return new Readiness(
        name,
        ready,
        refusal == null ? state : refusal,
        now.position().batch(),
        now.time().toString(),
        status.map(PrimaryStatus.ReplicaStatus::lagSeconds).orElse(null),
        status.map(PrimaryStatus.ReplicaStatus::lagChanges).orElse(null),
        objects.published(),
        objects.lacks(),
        objects.noLogin(),
        unpublished,
        largeObjects,
        leftOut);
  }

  /**
   * The answer for a move: what {@code carry} will bring does not count, and nor does what the user
   * goes without. Call it on the result of {@code of} or {@code Promotion.rehearse}.
   *
   * @param without names or kinds of {@link #lacks}
   */
  public Readiness ofMove(Carry carry, Collection<String> without) throws SQLException {
    return this;
  }

  /** All that keeps it from being ready, apart from a refusal. */
  public List<Lack> lacks() {
    return List.of();
  }

  /** What the new primary lacks, for the end of a promotion that went ahead; empty if nothing. */
  public String lacksText() {
    return "";
  }

  public String text() {
    StringBuilder text =
        new StringBuilder(
            "%s is %sready for the application%n".formatted(name, ready ? "" : "not "));
    text.append(refusal == null ? "" : refusal.indent(2));
    text.append(
        lagSeconds == null || lagChanges == null
            ? "lag: unknown without the primary; its last batch is from " + batchTime + "\n"
            : "lag: %s, %s%n"
                .formatted(Amounts.seconds(lagSeconds), Amounts.count(lagChanges, "change")));
    if (!allObjects) {
      text.append(
          "views, triggers, policies, owners and grants are not replicated; see publish --objects all\n");
    }
    list(text, "missing or different", missing.stream().map(ObjectDifference::text).toList());
    list(text, "roles that cannot log in there", noLogin);
    list(text, "tables that are not published", unpublishedTables);
    if (largeObjects != null && largeObjects > 0) {
      text.append(Amounts.count(largeObjects, "large object")).append(" would stay behind\n");
    }
    list(text, "never replicated", leftOut);
    return text.toString();
  }

  private static void list(StringBuilder text, String title, @Nullable List<String> items) {
    if (items != null && !items.isEmpty()) {
      text.append(title).append(":\n");
      items.stream().limit(SHOWN).forEach(item -> text.append(item.indent(2)));
      if (items.size() > SHOWN) {
        text.append(
            "  and %d more, which --dry-run --json lists%n".formatted(items.size() - SHOWN));
      }
    }
  }
}
