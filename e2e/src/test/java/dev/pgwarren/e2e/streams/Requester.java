package dev.pgwarren.e2e.streams;

import static java.util.Objects.requireNonNull;
import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.common.json.Json;
import dev.pgwarren.common.process.Scope;
import dev.pgwarren.common.rabbitmq.RabbitTransport;
import dev.pgwarren.common.transport.ApplierEnd;
import dev.pgwarren.common.transport.Peer;
import dev.pgwarren.common.wire.Encoding;
import dev.pgwarren.common.wire.Envelope;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Position;
import dev.pgwarren.common.wire.Report;
import dev.pgwarren.common.wire.Survey;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.Map;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.function.LongFunction;
import org.jspecify.annotations.Nullable;

/** Stands in for an applier, asks whatever a test likes, and keeps all that it is sent. */
final class Requester implements AutoCloseable {
  private final Scope scope = new Scope();
  private final BlockingQueue<byte[]> inbox = new LinkedBlockingQueue<>();
  private final StringBuilder received = new StringBuilder();
  private final ApplierEnd end;
  private String history = "";
  private long catalogVersion;
  private long needs;
  private long transfer;
  private int taken;
  private boolean open;

  Requester(String broker, String stream) throws Exception {
    end =
        new RabbitTransport(dev.pgwarren.common.connect.Broker.parse(List.of(broker), null))
            .applier(
                stream,
                new Peer("asker", Peer.newSession()),
                1 << 20,
                Encoding.BINARY,
                inbox::add,
                scope);
    byte[] ack;
    do {
      report(null);
    } while ((ack = inbox.poll(200, TimeUnit.MILLISECONDS)) == null);
    history = keep(ack).history();
  }

  Position baseline() throws Exception {
    Message.BatchPart part = (Message.BatchPart) start(id -> new Message.Baseline(id, true));
    catalogVersion = part.catalogVersion();
    needs = part.to().batch();
    report(null);
    return part.to();
  }

  void replay(Position from) throws Exception {
    for (Message part = start(id -> new Message.Replay(id, from, Long.MAX_VALUE));
        !((Message.BatchPart) part).last(); ) {
      part = next();
    }
    send(new Message.AskOrigins(++transfer));
    next();
  }

  Survey survey(List<Long> tables) throws Exception {
    Message opened =
        start(
            id ->
                new Message.Open(
                    id,
                    catalogVersion,
                    false,
                    new Survey.Request(16, false, tables, List.of()),
                    null));
    return requireNonNull(((Message.Opened) opened).survey());
  }

  /** Says how it ended: declined, divided, or with how many rows. */
  String read(Message.Read read) throws Exception {
    if (!open) {
      assertThat(start(id -> new Message.Open(id, catalogVersion, true, null, null)))
          .isInstanceOf(Message.Opened.class);
      open = true;
    }
    send(
        Json.read(
            Json.write(read).replace("\"transfer\":0", "\"transfer\":" + transfer), Message.class));
    for (int left = read instanceof Message.Read.Tables all ? all.tables().size() : 1; ; ) {
      Message answer = next();
      if (answer instanceof Message.Declined) {
        open = false;
        return "declined";
      } else if (answer instanceof Message.Divided) {
        return "divided";
      } else if (answer instanceof Message.RowsPart part && part.last() && --left == 0) {
        return part.rows() + " rows";
      }
    }
  }

  /** Reports that it follows a primary which took this one's place, and waits for the answer. */
  void claimPromotion() throws Exception {
    report(history);
    while (!(keep(requireNonNull(inbox.poll(30, TimeUnit.SECONDS))).message()
        instanceof Message.Ack)) {
      report(history);
    }
  }

  String received() throws Exception {
    for (byte[] live; (live = end.nextLive(1)) != null; ) {
      keep(live);
    }
    return received.toString();
  }

  private Message start(LongFunction<Message> request) throws Exception {
    send(new Message.Close(transfer));
    open = false;
    taken = 0;
    report(null);
    send(request.apply(++transfer));
    return next();
  }

  private Message next() throws Exception {
    while (true) {
      if (keep(requireNonNull(inbox.poll(30, TimeUnit.SECONDS), "no answer")).message()
              instanceof Message.OfTransfer answer
          && answer.transfer() == transfer) {
        send(new Message.Credit(transfer, ++taken));
        return answer;
      }
    }
  }

  private Envelope keep(byte[] body) {
    received.append(new String(body, StandardCharsets.ISO_8859_1));
    return Envelope.decode(body);
  }

  private void report(@Nullable String formerHistory) throws IOException {
    send(
        new Message.Status(
            "asker",
            null,
            needs,
            formerHistory,
            new Report(Report.State.COPYING, null, null, null, Map.of(), 0L, null, null)));
  }

  private void send(Message message) throws IOException {
    end.send(new Envelope(history, message).encode());
  }

  @Override
  public void close() {
    scope.close();
  }
}
