package dev.pgwarren.publisher.session;

import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.failure.SqlState;
import dev.pgwarren.common.process.Metrics;
import dev.pgwarren.common.transport.Peer;
import dev.pgwarren.common.transport.PublisherEnd;
import dev.pgwarren.common.wire.BadMessage;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Refusals;
import dev.pgwarren.publisher.batch.RecentBatches;
import dev.pgwarren.publisher.catalog.TableOrigins;
import dev.pgwarren.publisher.copy.Snapshots;
import dev.pgwarren.publisher.plan.Admission;
import dev.pgwarren.publisher.plan.Installation;
import dev.pgwarren.publisher.registry.ControlState;
import dev.pgwarren.publisher.registry.Registry;
import dev.pgwarren.publisher.registry.TwoPrimaries;
import dev.pgwarren.publisher.send.FlowControl;
import dev.pgwarren.publisher.send.Replays;
import dev.pgwarren.publisher.send.Transfer;
import java.io.IOException;
import java.sql.SQLException;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;

/** Answers the main stream's appliers. */
public final class ControlLoop implements Appliers.Answers, AutoCloseable {
  private final Database primary;
  private final PublisherEnd end;
  private final RecentBatches recent;
  private final Snapshots snapshots;
  private final FlowControl flowControl;
  private final Supplier<ControlState> state;
  private final Registry registry;
  private final TableOrigins origins;
  private final TwoPrimaries twoPrimaries;
  private final RivalWatch rivals;
  private final Refusals refusals;
  private final Appliers appliers;

  public ControlLoop(
      Database primary,
      Session session,
      PublisherEnd end,
      RecentBatches recent,
      Snapshots snapshots,
      FlowControl flowControl,
      Supplier<ControlState> state,
      Metrics metrics)
      throws SQLException {
    this.primary = primary;
    this.end = end;
    this.recent = recent;
    this.snapshots = snapshots;
    this.flowControl = flowControl;
    this.state = state;
    origins = new TableOrigins(session);
    registry = new Registry(session, recent);
    twoPrimaries = new TwoPrimaries(session);
    refusals = new Refusals(metrics);
    rivals =
        new RivalWatch(
            end, primary.toString(), () -> state.get().installation(), twoPrimaries, refusals);
    appliers = new Appliers(this, end, session, metrics);
  }

  /** Before any replica is fed. */
  public void meetRivals() throws SQLException, IOException, InterruptedException {
    rivals.join();
  }

  /** Handles the next message, if one arrives within a second. */
  public void work() throws SQLException, IOException, InterruptedException {
    try {
      rivals.work();
      PublisherEnd.Incoming incoming = end.poll(1000);
      if (incoming != null) {
        appliers.take(List.of(incoming));
      }
    } catch (BadMessage e) {
      refusals.count(e);
    } catch (SQLException e) {
      // The database has refused a value that the message holds.
      if (!SqlState.DATA_EXCEPTION.is(e)) {
        throw e;
      }
      refusals.count(BadMessage.malformed(Faults.describe(e)));
    }
    appliers.sweep();
  }

  @Override
  public String history() {
    return state.get().installation().history();
  }

  @Override
  public Appliers.Standing admit(Peer peer, Message.Status status) throws SQLException {
    ControlState now = state.get();
    Installation installation = twoPrimaries.current(now.installation());
    Admission.Decision decision = registry.admit(peer.name(), status, installation, now.awaited());
    if (decision.supersedes()) {
      twoPrimaries.superseded(
          "replica " + peer.name() + " follows a primary that was promoted in this one's place");
    }
    return new Appliers.Standing(
        decision,
        recent.newest().number(),
        installation.retainedAfter(),
        installation.ancestor(),
        now.ordersFor(peer.name()),
        primary.toString(),
        origins.version());
  }

  @Override
  public void pace(Message.Taken taken) {
    flowControl.taken(taken);
  }

  @Override
  public Map<Long, List<String>> origins() throws SQLException {
    return origins.all();
  }

  @Override
  public Transfer start(long id, Message request, Peer peer, Transfer.Post post) {
    Transfer transfer = new Transfer(id, post);
    Replays replays = new Replays(recent);
    if (request instanceof Message.Replay replay) {
      transfer.start(primary, "replay", (reader, to) -> replays.replay(reader, to, replay));
    } else if (request instanceof Message.Baseline baseline) {
      transfer.start(primary, "replay", (reader, to) -> replays.baseline(reader, to, baseline));
    } else {
      snapshots.start(primary, transfer, (Message.Open) request);
    }
    return transfer;
  }

  @Override
  public void close() {
    appliers.close();
  }
}
