package dev.pgwarren.cli.config;

import dev.pgwarren.cli.yaml.Node;
import dev.pgwarren.cli.yaml.TextFile;
import dev.pgwarren.common.failure.Failure;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;

/**
 * Where a setting comes from: its flag, else {@code PGWARREN_FLAG}, else the file that {@code
 * PGWARREN_FLAG_FILE} names, else the config file.
 *
 * @param flags the values that were given, by the flag's name without its dashes
 */
public record Layers(Map<String, List<String>> flags, Map<String, String> env) {
  private static final Path DEFAULT_FILE = Path.of("pgwarren.yaml");

  /** The setting, which may be absent. */
  public Node get(String flag, Node inFile) {
    List<String> given = flags.get(flag);
    if (given != null) {
      return Node.of("--" + flag, given);
    }
    String variable = variable(flag);
    if (!env.getOrDefault(variable, "").isEmpty()) {
      return Node.of(variable, List.of(env.getOrDefault(variable, "")));
    }
    String secret = env.getOrDefault(variable + "_FILE", "");
    if (secret.isEmpty()) {
      return inFile;
    }
    String text =
        Node.of(variable + "_FILE", List.of(secret)).as(name -> TextFile.read(Path.of(name)));
    return Node.of(variable + "_FILE", List.of(text.strip()));
  }

  /** A setting that the config file does not have. */
  public Node get(String flag) {
    return get(flag, Node.absent());
  }

  /** The setting, or a failure that lists the ways to give it. */
  public Node require(String flag, Node inFile, String key) {
    Node value = get(flag, inFile);
    if (!value.isPresent()) {
      throw Failure.usage("--" + flag + " is missing")
          .hint("pass it, or set " + variable(flag) + ", or put " + key + " in the config file");
    }
    return value;
  }

  /** The same, where only the config file can give these settings. */
  Layers without(String... names) {
    Layers rest = new Layers(new HashMap<>(flags), new HashMap<>(env));
    for (String flag : names) {
      rest.flags.remove(flag);
      rest.env.remove(variable(flag));
      rest.env.remove(variable(flag) + "_FILE");
    }
    return rest;
  }

  /** The config file that was named, else the default one if it exists. */
  public Optional<Path> file() {
    // For this one setting, the _FILE variable can only mean the config file itself.
    List<String> given = flags.getOrDefault("config", List.of());
    String named =
        env.getOrDefault("PGWARREN_CONFIG", env.getOrDefault("PGWARREN_CONFIG_FILE", ""));
    if (!given.isEmpty() || !named.isEmpty()) {
      return Optional.of(Path.of(given.isEmpty() ? named : given.get(0)));
    }
    return Optional.of(DEFAULT_FILE).filter(Files::exists);
  }

  private static String variable(String flag) {
    return "PGWARREN_" + flag.toUpperCase(Locale.ROOT).replace('-', '_');
  }

  @Override
  public String toString() {
    return "flags " + flags.keySet();
  }
}
