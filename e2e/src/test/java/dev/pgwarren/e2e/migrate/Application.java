package dev.pgwarren.e2e.migrate;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Folders;
import dev.pgwarren.sandbox.postgres.Db;
import java.nio.file.Path;
import java.util.List;

/** Writes numbered orders wherever the hooks have sent it, and keeps a diary of those hooks. */
final class Application {
  private static final String HOOK =
      "echo \"$PGWARREN_HOOK $PGWARREN_OLD_DATABASE $PGWARREN_NEW_DATABASE\" >> \"$DIARY\"";

  final Db old;
  final Db next;
  private final Rig rig;
  private final Path diary;
  private long orders;

  Application(Rig rig) {
    this.rig = rig;
    old = rig.primary();
    next = rig.replica();
    diary = rig.file("diary", "");
    old.execute("CREATE TABLE orders (id serial PRIMARY KEY)");
    write(old);
  }

  /** The command with all three hooks. */
  Launch hooked(String command, String... more) {
    return bare(command, more)
        .args("--before-switch", HOOK, "--after-switch", HOOK, "--on-abort", HOOK);
  }

  Launch bare(String command, String... more) {
    return rig.pgwarren(command, "--primary", old.url(), "--replica", next.url())
        .args(more)
        .env("DIARY", diary.toString());
  }

  /** The command with these hooks, each of which is noted in the diary first. */
  Launch hookedWith(String before, String after, String command, String... more) {
    return bare(command, more)
        .args("--before-switch", HOOK + "; " + before, "--after-switch", HOOK + "; " + after)
        .args("--on-abort", HOOK);
  }

  /** The hooks that have run since the last call. */
  List<String> hooks() {
    List<String> lines = Folders.read(diary).lines().toList();
    Folders.write(diary, "");
    return lines.stream()
        .map(line -> line.replace(" " + old.name() + " " + next.name(), ""))
        .map(line -> line.replace(" " + next.name() + " " + old.name(), " back"))
        .toList();
  }

  /** Fails unless the database takes a write, and has every order before it. */
  void write(Db db) {
    db.execute("INSERT INTO orders DEFAULT VALUES");
    assertThat(db.number("SELECT count(*) FROM orders")).isEqualTo(++orders);
  }

  boolean refuses(Db db) {
    try {
      db.execute("BEGIN; INSERT INTO orders VALUES (-1); ROLLBACK");
      return false;
    } catch (RuntimeException e) {
      assertThat(e).rootCause().hasMessageContaining("cannot write to public.orders");
      return true;
    }
  }

  static void killAt(String point, Launch launch) {
    Child child = launch.javaOpts("-Dpgwarren.pause-at=" + point).start();
    child.awaitLog("paused at");
    child.kill();
  }
}
