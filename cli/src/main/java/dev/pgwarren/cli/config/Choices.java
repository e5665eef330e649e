package dev.pgwarren.cli.config;

import static java.util.stream.Collectors.joining;

import dev.pgwarren.cli.yaml.Node;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.text.Nearest;
import dev.pgwarren.common.transport.Peer;
import dev.pgwarren.publisher.admin.ReplicaChoice;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Works out which streams and replicas a command is about, from its flags and the config file. */
public final class Choices {
  /** The name of a replica that is given by its URL alone. */
  public static final String ONLY_REPLICA = "default";

  // No flag: the stream that the primary is known to publish.
  static final String PRIMARYS_STREAM = "primary's stream";

  private final Settings settings;
  private final Layers layers;
  private final Node file;

  Choices(Settings settings) {
    this.settings = settings;
    layers = settings.layers();
    file = settings.file();
  }

  /** The stream that has no rules. {@code --stream} may name one of the further ones instead. */
  public String mainStream() {
    return isFurther(settings.stream())
        ? file.get("stream")
            .optional(Settings::checkName)
            .or(() -> layers.get(PRIMARYS_STREAM).optional(text -> text))
            .orElse("main")
        : settings.stream();
  }

  /** The stream that a replica follows. Its own key comes first, lest a flag unmask it. */
  public String streamOf(String replica) {
    return settings
        .replicaKeys(replica)
        .get("stream")
        .optional(Settings::checkName)
        .orElseGet(settings::stream);
  }

  /**
   * Refuses a slip that would give a replica beside the publisher every row. No broker's permission
   * stands in its way, and a name that is not a further stream's would be taken for the main one's.
   */
  void requireIntendedStream(String replica) {
    Set<String> further = file.get("primary").get("streams").entries().keySet();
    if (further.isEmpty() || settings.replicaKeys(replica).get("stream").isPresent()) {
      return;
    }
    String stream = settings.stream();
    Node replicas = file.get("replicas");
    if (!stream.equals(knownMain()) && !isFurther(stream)) {
      throw Failure.usage("the config file has no stream " + stream)
          .detail("replica \"" + replica + "\" would get every published row and column")
          .hint(
              Nearest.hint(stream, further)
                  + "\nif that is the main stream's name, write in the file: stream: "
                  + stream);
    } else if (replicas.isPresent()
        && !replicas.get(replica).isWritten()
        && !layers.get("stream").isPresent()) {
      throw Failure.usage("the config file has no replica \"" + replica + '"')
          .detail("it would get every published row and column")
          .hint(
              Nearest.hint(replica, replicas.entries().keySet())
                  + "\nfor another replica, name its stream, as in --stream "
                  + stream);
    }
  }

  private String knownMain() {
    return file.get("stream").text(layers.get(PRIMARYS_STREAM).text("main"));
  }

  /** Whether the config file could have a further stream of this name. */
  public boolean isFurther(String stream) {
    return !stream.equals(knownMain())
        && new StreamEntries(file.get("primary").get("streams")).mayGive(stream);
  }

  /**
   * The replicas that {@code --stream} and {@code --name} choose, which may be {@code STREAM/NAME}.
   */
  public ReplicaChoice choice() {
    String stream = layers.flags().containsKey("stream") ? settings.stream() : null;
    String name =
        layers
            .get("name")
            .optional(
                text ->
                    Stream.of(text.split("/", 2)).map(Settings::checkName).collect(joining("/")))
            .orElse(null);
    return name == null ? new ReplicaChoice(stream, null) : choice(stream, name);
  }

  /** The same for a command that needs a name, as {@link #requireName} finds it. */
  public ReplicaChoice requireChoice() {
    ReplicaChoice given = choice();
    return given.name() != null ? given : choice(given.stream(), requireName());
  }

  private ReplicaChoice choice(@Nullable String stream, String name) {
    String own =
        name.contains("/")
            ? Peer.streamOf(name)
            : stream != null
                ? stream
                : file.get("replicas")
                    .get(name)
                    .get("stream")
                    .optional(Settings::checkName)
                    .orElse(null);
    return new ReplicaChoice(own, Peer.localName(name));
  }

  /**
   * The replica that {@code --name} chooses, else the file's only one, else that of {@code
   * --replica}.
   */
  public String requireName() {
    List<String> names = settings.replicaNames();
    return settings
        .name()
        .or(() -> names.size() == 1 ? Optional.of(names.get(0)) : Optional.empty())
        .or(
            () ->
                Optional.of(ONLY_REPLICA)
                    .filter(only -> names.isEmpty() && settings.hasReplicaUrl()))
        .orElseThrow(
            () ->
                Failure.usage("--name is missing")
                    .hint(
                        names.isEmpty()
                            ? "name the replica, as in --name standby; one that was given no name is called "
                                + ONLY_REPLICA
                            : "the config file has " + String.join(", ", names)));
  }
}
