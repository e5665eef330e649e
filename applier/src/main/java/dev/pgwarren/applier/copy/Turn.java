package dev.pgwarren.applier.copy;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.applier.plan.ReplicaState;
import dev.pgwarren.applier.replica.CopyTarget;
import dev.pgwarren.applier.transport.PublisherLink;
import dev.pgwarren.applier.transport.Transfer;
import dev.pgwarren.common.process.Shutdown;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Survey;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;

/**
 * Waits, on a thread of its own, until the publisher has time for a background comparison. Nothing
 * is open on either server meanwhile, and no other work waits for it.
 */
final class Turn implements AutoCloseable {
  private final CopyTarget target;
  private final Transfer transfer;
  private final Shutdown ended = new Shutdown();
  private volatile @Nullable Survey survey;
  private volatile @Nullable CopyTarget connection;
  private volatile boolean failed;

  Turn(CopyTarget target, PublisherLink link, ReplicaState state, List<Long> tables)
      throws IOException {
    this.target = target;
    long catalog = state.checkpoint().catalogVersion();
    transfer =
        link.request(
            state.position().history(),
            Duration.ofSeconds(6),
            id -> new Message.Open(id, catalog, true, null, tables));
    ended.onRequest(transfer::close);
    ended.onRequest(link.scheduler().start("verify", this::await));
  }

  private boolean await() {
    try {
      if (transfer.next(Message.OfTransfer.class).message() instanceof Message.Turn turn) {
        survey = turn.survey();
      } else {
        transfer.close();
      }
      // Here, since the stream would wait for it later.
      CopyTarget opened = target.openAnother("verify");
      ended.onRequest(opened::abort);
      opened.verifyStore().orElseThrow().neverWait();
      connection = opened;
    } catch (IOException | InterruptedException | RuntimeException e) {
      LoggerFactory.getLogger(Turn.class).debug("no turn to verify: {}", e.getMessage());
      failed = true;
    }
    return false;
  }

  boolean failed() {
    return failed;
  }

  boolean come() {
    return connection != null;
  }

  /** Null from a publisher that gives no turns, and so can neither pace nor read ranges. */
  @Nullable Survey survey() {
    return survey;
  }

  CopyTarget connection() {
    return requireNonNull(connection);
  }

  Transfer transfer() {
    return transfer;
  }

  @Override
  public void close() {
    ended.request();
  }
}
