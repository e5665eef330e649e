package dev.pgwarren.cli.config;

import dev.pgwarren.cli.yaml.Node;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Model.OptionSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Spec;

/** The {@code -c} flag, and through it a command's settings. Mix it into every command. */
public final class ConfigOption {
  @Spec(Spec.Target.MIXEE)
  CommandSpec command = CommandSpec.create();

  @Option(
      names = {"-c", "--config"},
      paramLabel = "FILE",
      description = "The config file. Default: pgwarren.yaml, if it exists.")
  @Nullable String config;

  /** Every flag that the command was given, over the environment. */
  public Layers layers() {
    Map<String, List<String>> flags = new HashMap<>();
    for (OptionSpec option : command.commandLine().getParseResult().matchedOptions()) {
      List<String> values =
          option.getValue() instanceof Boolean on
              ? List.of(on.toString())
              : option.originalStringValues();
      flags.put(option.longestName().replaceFirst("^-+", ""), values);
    }
    return new Layers(flags, Caller.of(command).env());
  }

  /** The config file's content, unchecked, as it may be another tool's; absent with no file. */
  public Node file() {
    Layers layers = layers();
    return layers.file().map(file -> Node.load(file, layers.env())).orElseGet(Node::absent);
  }

  /** The settings, where the file is one of ours. */
  public Settings settings() {
    return new Settings(layers(), file());
  }
}
