package dev.pgwarren.bench.workload;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.rabbitmq.client.Channel;
import dev.pgwarren.sandbox.broker.Broker;
import dev.pgwarren.sandbox.host.SandboxException;
import dev.pgwarren.sandbox.postgres.Db;
import java.io.IOException;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.locks.LockSupport;
import java.util.zip.CRC32C;

/**
 * Stands in for appliers that are up to date, where one machine cannot run that many. Each reports
 * the newest batch once a second, so the publisher evaluates its stream, sends it and records its
 * progress as for a real one. Nothing reads what is sent.
 */
final class StandIns implements AutoCloseable {
  private static final String REPORT =
      """
      SELECT format('{"format":1,"history":"","message":{"type":"status","identity":"stand-in",'
        '"position":{"history":"%s","batch":%s,"token":"%s"},"needs":%2$s,'
        '"report":{"state":"streaming","conflicts":{},"pause":0}}', history, number, token)
      FROM pgwarren.installation, pgwarren.batch ORDER BY number DESC LIMIT 1
      """;
  private static final int AT_ONCE = 100;

  private final Connection primary;
  private final long backend;
  private CompletableFuture<Void> reporting = CompletableFuture.completedFuture(null);
  private volatile boolean closed;

  private StandIns(Connection primary) throws SQLException {
    this.primary = primary;
    backend = Long.parseLong(Db.rows(primary, "SELECT pg_backend_pid()").get(0));
  }

  static StandIns start(Trial trial, Db primary, List<String> streams) throws SQLException {
    StandIns all = new StandIns(primary.connect());
    if (!streams.isEmpty()) {
      Broker broker = trial.stage().broker();
      all.reporting = CompletableFuture.runAsync(() -> all.report(broker, streams));
    }
    return all;
  }

  /** The processor time that they have themselves cost the primary. */
  double seconds() {
    return Usage.threadSeconds(backend);
  }

  private void report(Broker broker, List<String> streams) {
    try (com.rabbitmq.client.Connection connection = broker.connect()) {
      Channel channel = connection.createChannel();
      for (String stream : streams) {
        channel.exchangeDeclare(exchange(stream), "topic", true);
      }
      while (!closed) {
        long began = System.nanoTime();
        for (int first = 0; first < streams.size(); first += AT_ONCE) {
          int end = Math.min(streams.size(), first + AT_ONCE);
          byte[] report = sealed(Db.rows(primary, REPORT).get(0));
          for (String stream : streams.subList(first, end)) {
            channel.basicPublish(exchange(stream), "r.0123456789ab", null, report);
          }
          LockSupport.parkNanos(began + 1_000_000_000L * end / streams.size() - System.nanoTime());
        }
      }
    } catch (IOException | TimeoutException | SQLException e) {
      throw new SandboxException("the stand-ins have failed: " + e);
    }
  }

  private static String exchange(String stream) {
    return "pgwarren." + stream + ".control";
  }

  private static byte[] sealed(String head) {
    CRC32C crc = new CRC32C();
    crc.update(head.getBytes(UTF_8));
    return "%s,\"crc32c\":\"%08x\"}".formatted(head, crc.getValue()).getBytes(UTF_8);
  }

  @Override
  public void close() throws SQLException {
    closed = true;
    try (primary) {
      reporting.join();
    }
  }
}
