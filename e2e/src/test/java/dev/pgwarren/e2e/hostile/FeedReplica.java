package dev.pgwarren.e2e.hostile;

import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.e2e.harness.Shared;
import dev.pgwarren.e2e.relay.FeedConsumer;
import dev.pgwarren.e2e.relay.Relays;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.postgres.Db;
import java.util.Optional;
import java.util.Random;

/** A relay that feeds the published schemas to a consumer, and that is interrupted now and then. */
final class FeedReplica implements AutoCloseable {
  private static final int STEPS_BETWEEN_FAULTS = 120;
  private static final String ROUTE =
      "routes: [{name: feed, tables: ['h*.*'], snapshot: true, notices: true, body: change, exchange: %s}]";
  private static final String END_SESSIONS =
      "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name LIKE 'pgwarren relay%'";

  // The relay trusts its own role's casts, and a generated one that works gives the same for every
  // value. No consumer could tell such keys apart.
  private static final String BLURRED_TABLES =
      """
      WITH RECURSIVE blurred (type) AS (
        SELECT castsource FROM pg_cast JOIN pg_proc p ON p.oid = castfunc JOIN pg_type t ON t.oid = castsource
        WHERE casttarget = 'json'::regtype AND typtype IN ('e', 'r') AND pronamespace = '%s'::regnamespace AND prosrc !~ 'RAISE'
        UNION
        SELECT t.oid FROM blurred, pg_type t
        WHERE type IN (typbasetype, typelem) OR type IN (SELECT atttypid FROM pg_attribute WHERE attrelid = typrelid))
      SELECT relnamespace::regnamespace || '.' || relname FROM pg_class WHERE reltype IN (TABLE blurred)
      """;

  private final Db primary;
  private final FeedConsumer consumer;
  private final Launch launch;
  private final boolean forked;
  private Child relay;

  /** A relay that is not forked cannot be killed, so it loses its sessions and is stopped. */
  FeedReplica(Rig rig, Db primary, boolean forked) throws Exception {
    this.primary = primary;
    this.forked = forked;
    consumer = new FeedConsumer(rig, Shared.uniqueName("hostile"));
    Launch plain = Relays.with(rig, primary, ROUTE.formatted(consumer.exchange()));
    launch = forked ? plain.forked() : plain;
    relay = Relays.ready(launch);
  }

  /** Called before each step. The same random numbers give the same faults at the same steps. */
  void disturb(Random random) {
    if (random.nextInt(STEPS_BETWEEN_FAULTS) > 0) {
      return;
    }
    boolean restart = random.nextBoolean();
    if (!restart || !forked) {
      primary.asSuperuser().execute(END_SESSIONS);
    }
    // One that has ended by itself stays down, to be found out.
    if (restart && relay.isAlive()) {
      if (forked) {
        relay.kill();
      } else {
        relay.close();
      }
      relay = launch.start();
    }
  }

  /** Waits for the consumer to hold the schema's rows, and says how it differs if it never does. */
  Optional<String> difference(String schema) {
    Optional<String> difference =
        consumer.lastingDifference(
            relay, primary, schema + "\\..*", primary.query(BLURRED_TABLES.formatted(schema)));
    String log = relay.stderr();
    String tail = log.substring(Math.max(0, log.length() - 2000));
    return relay.isAlive()
        ? difference.map(text -> text + "\n" + tail)
        : Optional.of("the relay has ended\n" + tail);
  }

  @Override
  public void close() {
    relay.close();
  }
}
