package dev.pgwarren.publisher.session;

import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.common.transport.PublisherEnd;
import dev.pgwarren.common.wire.BadMessage;
import dev.pgwarren.common.wire.Envelope;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Refusals;
import dev.pgwarren.publisher.plan.Installation;
import dev.pgwarren.publisher.plan.Rivalry;
import dev.pgwarren.publisher.registry.TwoPrimaries;
import java.io.IOException;
import java.sql.SQLException;
import java.time.Duration;
import java.util.function.Supplier;

/**
 * Lets a stream's publishers hear of each other. Each announces itself when it starts, that of a
 * promoted primary goes on doing so, and the others answer.
 */
final class RivalWatch {
  // A publisher looks for such messages once a second.
  private static final Duration ANSWER = Duration.ofMillis(1500);

  private final PublisherEnd end;
  private final String database;
  private final Supplier<Installation> installation;
  private final TwoPrimaries twoPrimaries;
  private final Refusals refusals;
  private final Ticker due = new Ticker(Duration.ofSeconds(2));

  RivalWatch(
      PublisherEnd end,
      String database,
      Supplier<Installation> installation,
      TwoPrimaries twoPrimaries,
      Refusals refusals) {
    this.refusals = refusals;
    this.end = end;
    this.database = database;
    this.installation = installation;
    this.twoPrimaries = twoPrimaries;
  }

  /** If another publisher is there, it waits a moment to hear from it. */
  void join() throws IOException, SQLException, InterruptedException {
    boolean waiting = end.joinPublishers();
    send(false);
    for (Ticker over = Ticker.after(ANSWER); waiting && !over.expired(); ) {
      byte[] body = end.pollPublishers(50);
      waiting = body == null || !hear(body);
    }
  }

  /** Takes in what has arrived, without waiting. */
  void work() throws IOException, SQLException, InterruptedException {
    for (byte[] body; (body = end.pollPublishers(0)) != null; ) {
      hear(body);
    }
    if (due.due() && Rivalry.keepsAnnouncing(installation.get())) {
      send(false);
    }
    twoPrimaries.forgetSilentRival();
  }

  // Returns whether it came from another primary.
  private boolean hear(byte[] body) throws IOException, SQLException {
    Installation ours = installation.get();
    try {
      Envelope envelope = Envelope.decode(body);
      if (!(envelope.message() instanceof Message.Primary other)
          || envelope.history().equals(ours.history())) {
        return false;
      }
      twoPrimaries.heard(Rivalry.between(ours, envelope.history(), other), other.database());
      if (!other.answer()) {
        send(true);
      }
      return true;
    } catch (BadMessage e) {
      refusals.count(e);
      return false;
    }
  }

  private void send(boolean answer) throws IOException {
    Installation ours = installation.get();
    Message message = Rivalry.announcement(ours, database, answer);
    end.tellPublishers(new Envelope(ours.history(), message).encode());
  }
}
