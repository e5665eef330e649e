package dev.pgwarren.applier.copy;

import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.postgres.write.ConflictHandler;
import dev.pgwarren.applier.transport.Transfer;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Order;
import dev.pgwarren.common.wire.Outcome;
import dev.pgwarren.common.wire.Position;
import java.io.IOException;
import java.sql.SQLException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/**
 * Compares tables with the primary at one batch. The publisher opens a snapshot as batch N; the
 * follower applies up to exactly N and calls {@link #begin}, which takes the replica's snapshot.
 * The stream then goes on, except during a repair, which must commit before any later batch.
 */
public final class VerifyJob extends Job {
  // An older publisher knows only MD5. An order that fails with it, as on a server in FIPS mode,
  // starts again without checksums.
  private static final Set<Order> FAILED_WITH_MD5 = ConcurrentHashMap.newKeySet();

  private final Order order;
  private final TableComparison.Hash hash;
  private final Transfer snapshot;
  private final Position at;
  private boolean begun;
  private volatile @Nullable Outcome outcome;

  /** Throws {@link Transfer.Interrupted} if the publisher cannot open a snapshot just now. */
  public VerifyJob(CopyContext context, List<TableState> tables, Order order)
      throws IOException, InterruptedException {
    super(context, tables);
    this.order = order;
    snapshot = context.openSnapshot(Duration.ofSeconds(6));
    try {
      Message.Opened opened = (Message.Opened) snapshot.next(Message.Opened.class).message();
      at = opened.at();
      hash =
          opened.sha256()
              ? TableComparison.Hash.SHA256
              : FAILED_WITH_MD5.remove(order)
                  ? TableComparison.Hash.NONE
                  : TableComparison.Hash.MD5;
    } catch (RuntimeException e) {
      snapshot.close();
      throw e;
    }
    onCancel(snapshot::close);
  }

  public Order order() {
    return order;
  }

  public Position at() {
    return at;
  }

  public boolean begun() {
    return begun;
  }

  public boolean repairs() {
    return order.kind() == Order.Kind.REPAIR;
  }

  /** Null if it broke off, and is to be tried again. */
  public @Nullable Outcome outcome() {
    return outcome;
  }

  public void begin() throws SQLException {
    begun = true;
    Session session = open("verify");
    session.begin();
    session.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ");
    // A TRUNCATE from the stream would otherwise show through the snapshot.
    for (TableState table : tables) {
      session.execute("LOCK ONLY " + table.shape().name().sql() + " IN ACCESS SHARE MODE");
    }
    session.execute("SELECT 1");
    start("verify", () -> run(session));
  }

  private void run(Session session) throws SQLException, IOException, InterruptedException {
    try (session;
        snapshot) {
      List<Outcome.Comparison> results = new ArrayList<>();
      ConflictHandler incidents = new ConflictHandler(session, context.incidents(), "compare rows");
      for (TableState table : tables) {
        TableLoader loader =
            new TableLoader(session, snapshot, context.choice(table), table, part -> {});
        results.add(new TableComparison(loader).run(hash, repairs(), incidents));
        if (repairs()) {
          context.markCopied(session, table, at);
        }
      }
      session.commit();
      outcome = new Outcome(null, at.batch(), 0, results);
    } catch (Transfer.Interrupted e) {
      outcome = null;
    } catch (Failure e) {
      fail(e.text());
    } catch (SQLException e) {
      if (!Faults.isPassing(e)) {
        fail(Faults.describe(e));
      }
    }
  }

  private void fail(String reason) {
    if (hash == TableComparison.Hash.MD5) {
      FAILED_WITH_MD5.add(order);
    } else {
      outcome = Outcome.failed(reason);
    }
  }
}
