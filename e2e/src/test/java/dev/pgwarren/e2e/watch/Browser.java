package dev.pgwarren.e2e.watch;

import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.Folders;
import dev.pgwarren.sandbox.host.Needs;

/** Headless Chromium, for one look at a page. */
final class Browser {
  private Browser() {}

  /** The page's console is in standard error. */
  static Command.Result open(Rig rig, String url, String... flags) {
    Command command =
        Command.of(Needs.program("chromium").toString())
            .args(
                "--headless",
                "--disable-gpu",
                "--disable-quic",
                "--no-first-run",
                "--disable-background-networking",
                "--disable-component-update",
                "--disable-sync",
                "--enable-logging=stderr")
            .args(
                "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
                "--user-data-dir=" + Folders.create("chromium"))
            .args(flags);
    if (System.getProperty("user.name").equals("root")) {
      command.args("--no-sandbox");
    }
    return rig.start(command.args(url)).awaitExit();
  }
}
