package dev.pgwarren.cli.failover;

import dev.pgwarren.cli.config.Layers;
import java.util.EnumMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The mixin of a command that switches the primary: its hooks. */
public final class HookFlags {
  @Option(
      names = "--before-switch",
      paramLabel = "COMMAND",
      description = "Run just before writes are fenced. If it fails, nothing switches.")
  @Nullable String beforeSwitch;

  @Option(
      names = "--after-switch",
      paramLabel = "COMMAND",
      description = "Run once the new primary takes writes.")
  @Nullable String afterSwitch;

  @Option(
      names = "--on-abort",
      paramLabel = "COMMAND",
      description = "Run if the switch is given up between those two.")
  @Nullable String onAbort;

  public Hooks hooks(Layers layers) {
    Map<Hooks.Hook, String> commands = new EnumMap<>(Hooks.Hook.class);
    for (Hooks.Hook hook : Hooks.Hook.values()) {
      layers.get(hook.text()).optional(text -> text).ifPresent(text -> commands.put(hook, text));
    }
    return new Hooks(commands, layers.env());
  }
}
