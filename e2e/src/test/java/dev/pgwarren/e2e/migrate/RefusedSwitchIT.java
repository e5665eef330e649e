package dev.pgwarren.e2e.migrate;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** What keeps a switch from happening, and what does not. */
class RefusedSwitchIT {
  @RegisterExtension final Rig rig = new Rig();

  @Test
  void migrateSwitchesOnlyWhenReadyAndToldTo() {
    Application app = new Application(rig);
    app.old.execute("CREATE TABLE scratch (id int)");
    assertThat(app.bare("migrate", "--back", "--yes").run().stderr()).contains("no switch");

    Child following = app.hooked("migrate", "--tables", "*.*,!public.scratch").start();
    following.awaitLog("same command with --yes");
    assertThat(following.stdout()).contains("not ready", "[table:public.scratch]");
    app.write(app.old);
    Contents.of(app.old, app.next).tables("public.orders").awaitEqual();

    Command.Result unready = app.hooked("migrate", "--yes").run();
    assertThat(following.awaitExit().exitCode()).isZero();
    assertThat(unready.stderr()).contains("[table:public.scratch]", "condition: not_ready");
    assertThat(app.hooks()).isEmpty();

    String[] anyway = {"--yes", "--without", "table:public.scratch"};
    Command.Result unpaused = app.hookedWith("exit 3", "true", "migrate", anyway).run();
    assertThat(unpaused.stderr()).contains("--before-switch failed with exit code 3");
    assertThat(app.hooks()).containsExactly("before-switch", "on-abort");
    app.write(app.old);

    Child stuck = app.hookedWith("true", "echo no pooler; exit 4", "migrate", anyway).start();
    stuck.awaitLog("feeding the old database");
    assertThat(stuck.stderr()).contains("no pooler", "exit code 4", "THE SWITCH STANDS");
    app.write(app.next);
    Contents.of(app.next, app.old).tables("public.orders").awaitEqual();
    assertThat(stuck.terminate()).isOne();
    assertThat(stuck.stderr()).contains("--finish ends the migration");
  }

  @Test
  void migrateLeavesADatabaseThatIsInUseAlone() {
    Application app = new Application(rig);
    app.old.execute("SELECT lo_create(0)");
    String old = app.old.url();
    String next = app.next.url();

    Command.Result swapped =
        rig.pgwarren("migrate", "--primary", next, "--replica", old, "--replace", "--yes").run();
    assertThat(swapped.stdout()).contains("public.orders", "exchanged").doesNotContain("lo_unlink");
    assertThat(swapped.stderr()).contains("nothing was changed");
    assertThat(rig.pgwarren("migrate", "--primary", old, "--replica", old, "--yes").run().stdout())
        .contains("the primary itself")
        .doesNotContain("lo_unlink");

    app.next.execute("CREATE TABLE invoices (id int)");
    Command.Result taken = app.bare("migrate", "--dry-run").run();
    assertThat(taken.stdout()).contains("public.invoices");
    assertThat(taken.exitCode()).isOne();
    assertThat(app.bare("migrate", "--dry-run", "--adopt").run().exitCode()).isZero();

    assertThat(app.bare("sync", "--once", "--tables", "orders").run().exitCode()).isZero();
    Command.Result widened = app.bare("migrate", "--dry-run").run();
    assertThat(widened.stdout()).contains("in place of what this database publishes now");
    assertThat(widened.exitCode()).isZero();
  }

  @Test
  void promoteFinishesTheOwedHookAndSaysWhatIsLacking() {
    Application app = new Application(rig);
    app.old.execute("SELECT lo_create(0)");
    app.bare("sync", "--objects", "all", "--read-only").start().awaitLog("is streaming");

    Application.killAt("promote.after-fence", app.hooked("promote", "--yes"));
    assertThat(app.hooks()).containsExactly("before-switch");
    Command.Result promoted = app.hooked("promote", "--yes").run();
    assertThat(app.hooks()).containsExactly("on-abort", "before-switch", "after-switch");
    assertThat(promoted.exitCode()).isZero();
    assertThat(promoted.stdout()).containsSubsequence("is the primary", "lacks", "1 large object");
    app.write(app.next);
    assertThat(app.refuses(app.old)).isTrue();
  }
}
