package dev.pgwarren.cli.config;

import dev.pgwarren.common.process.Context;
import dev.pgwarren.common.process.Health;
import dev.pgwarren.common.process.Shutdown;
import java.util.Map;
import java.util.Objects;
import picocli.CommandLine.Model.CommandSpec;

/**
 * Whoever runs a command: a shell, or other code in this JVM.
 *
 * @param ownsProcess whether the command has the process to itself, and so answers its signals
 */
public record Caller(Map<String, String> env, Context context, boolean ownsProcess) {
  public static Caller shell() {
    return new Caller(System.getenv(), new Context(new Shutdown(), new Health()), true);
  }

  public static Caller of(CommandSpec command) {
    CommandSpec root = command.commandLine().getCommandSpec().root();
    return (Caller) Objects.requireNonNull(root.mixins().get("caller")).userObject();
  }

  public void attachTo(CommandSpec root) {
    root.addMixin("caller", CommandSpec.wrapWithoutInspection(this));
  }
}
