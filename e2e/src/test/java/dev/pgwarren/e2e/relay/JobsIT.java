package dev.pgwarren.e2e.relay;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.postgres.Db;
import java.time.Duration;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class JobsIT {
  private static final String WAITING = "SELECT count(*) FROM pgwarren.event";

  @RegisterExtension final Rig rig = new Rig();

  @Test
  void feedNotifiesEachFollowerOnceThoughARelayIsKilledMidJob() {
    feed(20_000);
  }

  @Test
  @Tag("soak")
  void feedOfAMillionFollowers() {
    feed(1_000_000);
  }

  private void feed(int followers) {
    Db db = rig.plainPrimary();
    db.execute(
        Relays.example("feed.sql"),
        "INSERT INTO follows SELECT 1, generate_series(1, " + followers + ")");
    Child doomed = Relays.ready(feedRelay(db).javaOpts("-Dpgwarren.pause-at=relay-job-ran"));

    db.execute("INSERT INTO posts (member, body) VALUES (1, 'hello')");
    assertThat(db.number(WAITING)).isEqualTo(1);
    doomed.awaitLog("paused at relay-job-ran", Duration.ofMinutes(2));
    assertThat(db.number("SELECT count(*) FROM notifications")).isZero();

    Relays.ready(feedRelay(db));
    doomed.kill();
    Relays.awaitRows(db, WAITING, "0");
    assertThat(db.value("SELECT count(*), count(DISTINCT follower) FROM notifications"))
        .isEqualTo(followers + "|" + followers);
  }

  @Test
  void workersWaitOutAFullServerButStopAtARefusedLogin() {
    Db db = rig.plainPrimary();
    Db admin = db.asSuperuser();
    String name = db.value("SELECT quote_ident(current_database())");
    String workers =
        " FROM pg_stat_activity WHERE datname = current_database() AND application_name ~ 'relay$'";
    Child relay =
        Relays.ready(
            Relays.with(
                rig, db, "routes: [{event: e, run: 'SELECT pg_sleep(:payload)', workers: 3}]"));

    admin.execute(
        "ALTER DATABASE " + name + " CONNECTION LIMIT 0",
        "SELECT pg_terminate_backend(pid)" + workers);
    relay.awaitLog("worker \\d: cannot reach .*too many connections");
    admin.execute("ALTER DATABASE " + name + " CONNECTION LIMIT -1");
    db.execute("SELECT pgwarren.emit('e', '600') FROM generate_series(1, 3)");
    Relays.awaitRows(admin, "SELECT count(*)" + workers + " AND wait_event = 'PgSleep'", "3");

    admin.execute(
        "REVOKE CONNECT ON DATABASE "
            + name
            + " FROM PUBLIC, "
            + db.value("SELECT quote_ident(user)"),
        "SELECT pg_terminate_backend(pid)" + workers);
    relay.awaitExit();
    assertThat(relay.log()).contains("permission denied").doesNotContainIgnoringCase("hikari");
  }

  private Launch feedRelay(Db db) {
    return Relays.withFile(rig, db, "feed.yaml", Relays.example("feed.yaml"))
        .javaOpts(Relays.SMALL_HEAP);
  }

  @Test
  void failingJobsAreRetriedThenKeptAndBlockNothing() {
    Db db = rig.plainPrimary();
    db.execute(
        """
        CREATE TABLE seen (n int UNIQUE DEFERRABLE INITIALLY DEFERRED CHECK (n <> 13));
        CREATE TABLE noted (doc jsonb);
        CREATE SEQUENCE tries;
        CREATE FUNCTION misbehave(how text) RETURNS void LANGUAGE plpgsql AS $$ BEGIN
          IF how = 'dies' THEN PERFORM pg_terminate_backend(pg_backend_pid()); END IF;
          IF how <> 'flaky' THEN PERFORM pg_sleep(600); END IF;
          IF nextval('tries') < 3 THEN RAISE 'not yet'; END IF;
        END $$;
        """);
    Relays.ready(
        Relays.with(
            rig,
            db,
            """
            routes:
              - name: see
                event: number
                run: INSERT INTO seen VALUES (:payload)
                attempts: 2
                retry-delay: 10ms
              - name: odd
                event: odd
                run: SELECT misbehave(:payload)
                workers: 1
                attempts: 3
                retry-delay: 10ms
                timeout: 300ms
              - listen: note
                run: INSERT INTO noted SELECT jsonb_build_object('text', :payload); SELECT '{}'::jsonb ? 'a'
            """));
    db.execute(
        "SELECT pgwarren.emit('number', p) FROM unnest('{13,x,1,1}'::text[]) p",
        "SELECT pgwarren.emit('number', n) FROM generate_series(101, 400) n",
        "SELECT pgwarren.emit('odd', p) FROM unnest('{dies,hangs,flaky}'::text[]) p",
        "NOTIFY note, '''); DROP TABLE seen; --'");

    Relays.awaitRows(db, "SELECT doc ->> 'text' FROM noted", "'); DROP TABLE seen; --");
    Relays.awaitRows(db, WAITING, "0");
    assertThat(db.number("SELECT count(*) FROM seen")).isEqualTo(301);
    assertThat(db.number("SELECT last_value FROM tries")).isEqualTo(3);
    assertThat(db.query("SELECT route, payload, attempts FROM pgwarren.dead_letter"))
        .containsExactlyInAnyOrder("see|13|2", "see|x|2", "see|1|2", "odd|dies|3", "odd|hangs|3");
    assertThat(db.value("SELECT error FROM pgwarren.dead_letter WHERE payload = '13'"))
        .contains("seen_n_check");

    db.execute("ALTER TABLE seen DROP CONSTRAINT seen_n_check");
    assertThat(db.number("SELECT pgwarren.retry_dead_letters('see')")).isEqualTo(3);
    Relays.awaitRows(db, "SELECT n FROM seen WHERE n = 13", "13");
  }
}
