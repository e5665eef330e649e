package dev.pgwarren.applier.apply;

import dev.pgwarren.applier.plan.PublisherAck;
import dev.pgwarren.applier.plan.ReplicaState;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.replica.OwnData;
import dev.pgwarren.applier.replica.OwnData.ExistingTable;
import dev.pgwarren.applier.transport.PublisherLink;
import dev.pgwarren.applier.transport.Transfer;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.wire.Message;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Refuses to feed a table whose own changes come back through this stream, as they would go round
 * for ever. A primary that is itself a replica names the origins of its tables: every table further
 * up that feeds them. This replica keeps those for its own publisher, so a circle of any length
 * shows.
 */
final class CircleGuard {
  private final String stream;
  private final OwnData target;
  private final PublisherLink link;
  private Map<Long, List<String>> origins = Map.of();
  private @Nullable String version;
  private @Nullable Map<Long, TableState> savedFor;

  CircleGuard(String stream, OwnData target, PublisherLink link) {
    this.stream = stream;
    this.target = target;
    this.link = link;
  }

  /** Before existing tables are taken over. */
  void checkNew(String history, List<ExistingTable> tables)
      throws IOException, InterruptedException {
    String own = tables.isEmpty() ? null : target.ownHistory().orElse(null);
    if (own != null && link.awaitAck(history).originsVersion() != null) {
      fetch(history);
      tables.forEach(
          table ->
              check(
                  own, table.mapping().source().id(), table.relation(), table.mapping().target()));
    }
  }

  /** Keeps the stored origins current, and finds a circle that was closed further up. */
  @SuppressWarnings("ReferenceEquality")
  void follow(PublisherAck source, ReplicaState state) throws IOException, InterruptedException {
    String latest = source.ack().originsVersion();
    if (latest != null && !latest.equals(version)) {
      if (latest.isEmpty() && version == null) {
        origins = Map.of();
      } else {
        fetch(source.history());
      }
      version = latest;
      savedFor = null;
    }
    if (version != null
        && (savedFor == null || (savedFor != state.tables() && !origins.isEmpty()))) {
      String own = origins.isEmpty() ? null : target.ownHistory().orElse(null);
      for (TableState table : state.tables().values()) {
        if (own != null && table.holdsRows() && table.built().shape() != null) {
          check(own, table.id(), table.relation(), table.shape().name());
        }
      }
      target.saveOrigins(origins);
      savedFor = state.tables();
    }
  }

  private void fetch(String history) throws IOException, InterruptedException {
    try (Transfer transfer =
        link.request(history, Duration.ofSeconds(6), Message.AskOrigins::new)) {
      origins = ((Message.Origins) transfer.next(Message.Origins.class).message()).tables();
    }
  }

  private void check(String own, long id, long relation, TableName name) {
    if (origins.getOrDefault(id, List.of()).contains(own + "/" + relation)) {
      throw Failure.of(
              Condition.CIRCULAR_STREAMS,
              "the stream " + stream + " would close a circle on " + name)
          .detail(
              "its primary gets that table from this database, so each change would go round for ever")
          .hint(
              "leave the table out with --tables, or give it another name with an into rule\n"
                  + "if the other direction is no longer in use, remove it there: pgwarren uninstall --replica URL --stream NAME");
    }
  }
}
