package dev.pgwarren.e2e.migrate;

import static dev.pgwarren.e2e.migrate.Application.killAt;
import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.e2e.standby.Dumps;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.postgres.Db;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** One migration, killed after each step that leaves something else behind than the one before. */
class MigrateKillsIT {
  @RegisterExtension final Rig rig = new Rig();

  @Test
  void theSameCommandGoesOn() {
    Application app = new Application(rig);
    for (String point : List.of("migrate.record", "switch.prepare")) {
      killAt(point, app.hooked("migrate", "--yes"));
      app.write(app.old);
    }
    assertThat(app.hooks()).isEmpty();

    killAt("switch.before_switch", app.hooked("migrate", "--yes"));
    assertThat(app.hooks()).containsExactly("before-switch");
    Command.Result forgetful = app.bare("migrate", "--yes").run();
    assertThat(forgetful.stderr()).contains("still owes --on-abort");

    killAt("promote.after-fence", app.hooked("migrate", "--yes"));
    assertThat(app.hooks()).containsExactly("on-abort", "before-switch");
    assertThat(app.refuses(app.old) && app.refuses(app.next)).isTrue();

    killAt("switch.commit", app.hooked("migrate", "--yes"));
    assertThat(app.hooks()).containsExactly("on-abort", "before-switch");
    assertThat(app.refuses(app.old) && app.refuses(app.next)).isTrue();

    killAt("switch.open", app.hooked("migrate", "--yes"));
    assertThat(app.hooks()).isEmpty();
    app.write(app.next);
    killAt("switch.after_switch", app.hooked("migrate", "--yes"));
    assertThat(app.hooks()).containsExactly("after-switch");
    app.write(app.next);

    Child feeding = app.hooked("migrate", "--yes").start();
    feeding.awaitLog("feeding the old database");
    Contents.of(app.next, app.old).awaitEqual();
    assertThat(app.hooks()).isEmpty();
    assertThat(app.refuses(app.old)).isTrue();

    killAt("migrate.clean_old", app.bare("migrate", "--finish", "--yes"));
    assertThat(feeding.awaitExit().exitCode()).isZero();
    app.write(app.next);
    assertThat(app.bare("migrate", "--finish", "--yes").run().stdout())
        .contains("the old database takes writes again");
    assertClean(app);
  }

  @Test
  @Tag("soak")
  void soDoesTheWayBack() {
    Application app = new Application(rig);
    for (String step : List.of("check", "copy", "carry", "verify", "analyze", "ask")) {
      killAt("migrate." + step, app.hooked("migrate", "--yes"));
      app.write(app.old);
    }
    killAt("migrate.switch", app.hooked("migrate", "--yes"));
    assertThat(app.hooks()).containsExactly("before-switch", "after-switch");
    for (String point : List.of("migrate.copy", "migrate.verify", "switch.prepare")) {
      killAt(point, app.hooked("migrate", "--back", "--yes"));
      app.write(app.next);
      assertThat(app.refuses(app.old)).isTrue();
    }
    for (String point :
        List.of(
            "promote.after-fence",
            "switch.undo",
            "switch.hook-ran",
            "switch.commit",
            "switch.hook-ran",
            "switch.after_switch")) {
      killAt(point, app.hooked("migrate", "--back", "--yes"));
      assertThat(app.refuses(app.old) || app.refuses(app.next)).isTrue();
    }
    assertThat(app.hooks())
        .containsExactly(
            "before-switch back",
            "on-abort back",
            "on-abort back",
            "before-switch back",
            "after-switch back",
            "after-switch back");
    app.write(app.old);
    killAt("migrate.close", app.bare("migrate", "--finish", "--yes"));
    assertThat(app.bare("migrate", "--finish", "--yes").run().exitCode()).isZero();
    assertClean(app);
  }

  private static void assertClean(Application app) {
    for (Db db : List.of(app.old, app.next)) {
      assertThat(db.value("SELECT to_regnamespace('pgwarren') IS NULL")).isEqualTo("t");
      assertThat(app.refuses(db)).isFalse();
    }
    Dumps.assertSame(app.old, app.next);
  }
}
