package dev.pgwarren.e2e.harness;

import dev.pgwarren.sandbox.broker.Broker;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/**
 * The servers that all tests in the JVM share, started on first use. A test that stops or
 * reconfigures a server starts its own.
 */
public final class Shared {
  private static final AtomicInteger NAMES = new AtomicInteger();

  private static @Nullable PostgresServer primary;
  private static @Nullable PostgresServer replica;
  private static @Nullable Broker broker;

  private Shared() {}

  public static synchronized PostgresServer primaryServer() {
    if (primary == null) {
      primary = PostgresServer.startAny();
    }
    return primary;
  }

  public static synchronized PostgresServer replicaServer() {
    if (replica == null) {
      replica = PostgresServer.startAny();
    }
    return replica;
  }

  public static synchronized Broker broker() {
    if (broker == null) {
      broker = Broker.startAny();
    }
    return broker;
  }

  /** A name for a database, role or stream that no other test has. */
  public static String uniqueName(String prefix) {
    return prefix + "_" + NAMES.incrementAndGet();
  }
}
