package dev.pgwarren.publisher.failover;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.install.Component;
import dev.pgwarren.common.json.Json;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.table.TablePatterns;
import dev.pgwarren.common.wire.Position;
import dev.pgwarren.publisher.admin.CaptureAdmin;
import dev.pgwarren.publisher.admin.Deadline;
import dev.pgwarren.publisher.batch.BatchCutter;
import dev.pgwarren.publisher.capture.Allowlist;
import dev.pgwarren.publisher.capture.Capture;
import dev.pgwarren.publisher.capture.Decoder;
import dev.pgwarren.publisher.capture.InstallationStore;
import java.sql.SQLException;
import java.util.Collection;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A replica on its way to being a primary. Each step is harmless to repeat. */
public final class NewPrimary {
  private final Session session;
  private @Nullable BatchCutter cutter;

  public NewPrimary(Session session) {
    this.session = session;
  }

  /**
   * Installs capture behind a fence, which only the applier's writes pass. This is the slow part of
   * a promotion, and happens while the old primary still takes writes.
   */
  public void prepare(String stream, List<TableName> relations, Deadline deadline)
      throws SQLException {
    if (Component.CAPTURE.isInstalled(session)) {
      if (!new CaptureAdmin(session).inert() && !unused()) {
        throw Failure.of(
                Condition.IN_USE,
                "this replica publishes the stream "
                    + InstallationStore.read(session).stream()
                    + " itself")
            .hint(
                "a database has one stream: stop that publisher, then pgwarren uninstall --primary URL");
      }
      remove(deadline);
    }
    Component.CAPTURE.install(session);
    Capture.on(session).fence(true);
    session.update("UPDATE pgwarren.installation SET stream = ?", stream);
    capture(relations, deadline);
    cutter().prefetchCatalog();
  }

  /**
   * Captures these tables and sequences, and no others. The publisher's own list takes over later.
   */
  public void capture(List<TableName> relations, Deadline deadline) throws SQLException {
    TablePatterns patterns =
        TablePatterns.parse(relations.stream().map(TableName::toString).toList());
    session.transaction(() -> new Allowlist(patterns, List.of()).store(session));
    Capture capture = Capture.on(session);
    while (!capture.sync()) {
      deadline.rest("a lock on the replica", () -> capture.obstacles().toString());
    }
    if (!capture.obstacles().isEmpty()) {
      throw Failure.of(Condition.NO_PRIVILEGE, "cannot capture the replica's tables")
          .detail(capture.obstacles().toString());
    }
  }

  /**
   * Records where it comes from, in the transaction that ends its life as a replica.
   *
   * @param replicas those to keep the log for until they have found it
   */
  public void descendFrom(Position ancestor, String identity, Collection<String> replicas)
      throws SQLException {
    session.update(
        "UPDATE pgwarren.installation SET ancestor = ?::json, promoted_replica = ?, promoted_at = now()",
        Json.write(ancestor),
        identity);
    session.update(
        "INSERT INTO pgwarren.replica (name, needs, state) SELECT unnest(?::text[]), 0, 'offline' ON CONFLICT DO NOTHING",
        (Object) replicas.toArray(String[]::new));
  }

  /** Whether a promotion got as far as its commit, and no further. */
  public boolean unopened() throws SQLException {
    return Component.CAPTURE.isInstalled(session)
        && Capture.on(session).fenced()
        && !InstallationStore.read(session).sealed();
  }

  /** Cuts batch 0, where the other replicas take it up, and then lets writes in. */
  public void open(Deadline deadline) throws SQLException {
    session.execute(
        "INSERT INTO pgwarren.canary SELECT true WHERE NOT EXISTS (TABLE pgwarren.canary)");
    if (!session.holds("SELECT true FROM pgwarren.batch LIMIT 1")) {
      while (!cutter().cut(true)) {
        deadline.rest("a migration on the replica", () -> "a table is locked");
      }
    }
    Capture.on(session).fence(false);
  }

  /** Removes what {@link #prepare} installed. */
  public void abandon(Deadline deadline) throws SQLException {
    if (unopened()) {
      remove(deadline);
    }
  }

  // As a kill leaves it between the installation and the fence.
  private boolean unused() throws SQLException {
    return InstallationStore.read(session).stream() == null
        && !session.holds("SELECT true FROM pgwarren.pattern LIMIT 1");
  }

  private void remove(Deadline deadline) throws SQLException {
    new CaptureAdmin(session).remove(deadline);
    session.execute("SELECT pg_advisory_unlock_all()"); // That took the publisher's lock.
  }

  private BatchCutter cutter() throws SQLException {
    if (cutter == null) {
      cutter = new BatchCutter(session, InstallationStore.read(session), Decoder.NONE);
    }
    return cutter;
  }
}
