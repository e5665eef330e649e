package dev.pgwarren.publisher.stream;

import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.process.Context;
import dev.pgwarren.common.process.Retry;
import dev.pgwarren.common.process.Scope;
import dev.pgwarren.common.process.Shutdown;
import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.common.process.Worker;
import dev.pgwarren.common.transport.Peer;
import dev.pgwarren.common.transport.PublisherEnd;
import dev.pgwarren.common.wire.Envelope;
import dev.pgwarren.publisher.batch.BatchCutter;
import java.io.IOException;
import java.sql.SQLException;
import java.time.Duration;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Serves the further streams on the main stream's connection. It stands in for that connection
 * towards the main stream: it keeps the confined appliers' messages from it, and sees what it
 * broadcasts. The streams have threads and sessions of their own, and start afresh after any
 * failure, so none of theirs reaches the main stream.
 */
public final class StreamService implements PublisherEnd {
  private static final Logger LOG = LoggerFactory.getLogger(StreamService.class);

  private final PublisherEnd end;
  private final String main;
  private final List<StreamSettings> settings;
  private final Upstream upstream;
  private final Tap tap;
  private final Inbox inbox = new Inbox(16 << 20);

  private StreamService(
      PublisherEnd end, String main, List<StreamSettings> settings, Upstream upstream) {
    this.end = end;
    this.main = main;
    this.settings = settings;
    this.upstream = upstream;
    tap = new Tap(upstream.context().heap() / 8, upstream.recent().newest().number());
  }

  /**
   * Gives each changed rule its batch, before any command is answered. Otherwise {@code wait} could
   * return while a replica still holds what is now hidden.
   */
  public static void prepare(
      Database primary, String main, List<StreamSettings> settings, BatchCutter cutter)
      throws SQLException {
    if (!settings.isEmpty()) {
      try (Session session = primary.open("streams")) {
        new Streams(main, settings, session, cutter, null).refreshAll();
      } catch (SQLException | RuntimeException e) {
        if (Faults.isTransient(e)) {
          throw e;
        }
        LOG.debug("the streams will report this when they start", e);
      }
    }
  }

  /** Returns the end for the main stream to use. A stream that was removed is still told so. */
  public static PublisherEnd start(
      PublisherEnd end,
      String main,
      List<StreamSettings> settings,
      Upstream upstream,
      Session session,
      Scope scope)
      throws SQLException {
    if (settings.isEmpty() && new StreamStore(session).statuses().isEmpty()) {
      return end;
    }
    StreamService service = new StreamService(end, main, settings, upstream);
    Shutdown stop = new Shutdown();
    scope.start("streams", () -> service.run(stop));
    scope.onClose(stop::request);
    return service;
  }

  private void run(Shutdown stop) {
    Context outer = upstream.context();
    Context context = new Context(stop, outer.health(), outer.timings(), outer.heap());
    do {
      try {
        Retry.onPrimary("stream service", context, working -> serveAll(stop, working));
      } catch (RuntimeException e) {
        context.health().failing("stream service", "it has failed; see the publisher's log");
        LOG.error("the further streams have stopped, and start again soon", e);
      }
    } while (stop.sleep(Duration.ofSeconds(5)));
  }

  private void serveAll(Shutdown stop, Runnable working)
      throws SQLException, IOException, TimeoutException, InterruptedException {
    try (Scope scope = new Scope()) {
      Database primary = upstream.primary();
      Streams streams =
          new Streams(
              main,
              settings,
              scope.add(primary.open("streams")),
              upstream.cutter(),
              upstream.context().health());
      streams.refreshAll();
      StreamControl control =
          new StreamControl(upstream, streams, end, scope.add(primary.open("streams registry")));
      scope.onClose(control::close);
      RuleSessions sessions = new RuleSessions(primary, true);
      scope.onClose(sessions::abort);
      scope.onClose(() -> tap.wanted(false));
      Shutdown ended = new Shutdown();
      LiveStreams live = new LiveStreams(upstream, streams, end, tap, control::listening);
      List<Worker> workers =
          List.of(
              scope.start("streams-live", () -> live.run(sessions, ended)),
              scope.start("streams-roster", () -> keep(streams, ended)));
      scope.onClose(ended::request);
      working.run();
      while (!stop.requested() && workers.get(0).running() && workers.get(1).running()) {
        control.work(inbox.poll(control.listening().isEmpty() ? 500 : 100));
      }
    }
  }

  // Follows the queries, and gives each new stream its place on the transport.
  private void keep(Streams streams, Shutdown ended) throws SQLException, IOException {
    Set<String> waiting = new LinkedHashSet<>(streams.withReplicas());
    Set<String> declared = new HashSet<>(Set.of(main));
    Ticker retry = new Ticker(Duration.ofSeconds(10));
    Set<String> refused = new HashSet<>();
    do {
      streams.refreshAll();
      if (retry.due()) {
        declared.removeAll(refused);
        refused.clear();
      }
      waiting.addAll(streams.names());
      for (String stream : waiting) {
        if (declared.add(stream) && !declare(streams, stream)) {
          refused.add(stream);
        }
      }
    } while (ended.sleep(upstream.context().timings().tableCheck()));
  }

  private boolean declare(Streams streams, String stream) throws SQLException, IOException {
    try {
      end.serve(stream);
      streams.undeclared(stream, null);
      return true;
    } catch (IOException e) {
      if (Faults.isTransient(e)) {
        throw e;
      }
      streams.undeclared(stream, "the broker refuses its exchanges: " + Faults.describe(e));
      return false;
    }
  }

  @Override
  public @Nullable Incoming poll(long millis) throws IOException, InterruptedException {
    Incoming incoming = end.poll(millis);
    if (incoming == null || incoming.from().stream() == null) {
      return incoming;
    }
    inbox.offer(incoming);
    return null;
  }

  @Override
  public void broadcast(byte[] body) throws IOException {
    tap.offer(Envelope.decode(body));
    end.broadcast(body);
  }

  @Override
  public void broadcast(String stream, byte[] body) throws IOException {
    end.broadcast(stream, body);
  }

  @Override
  public void serve(String stream) throws IOException {
    end.serve(stream);
  }

  @Override
  public void send(Peer to, byte[] body) throws IOException {
    end.send(to, body);
  }

  @Override
  public boolean paused() {
    return end.paused();
  }

  @Override
  public boolean joinPublishers() throws IOException, InterruptedException {
    return end.joinPublishers();
  }

  @Override
  public void tellPublishers(byte[] body) throws IOException {
    end.tellPublishers(body);
  }

  @Override
  public byte @Nullable [] pollPublishers(long millis) throws InterruptedException {
    return end.pollPublishers(millis);
  }
}
