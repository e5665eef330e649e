package dev.pgwarren.publisher.admin;

import dev.pgwarren.common.transport.Peer;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * The replicas that a command is about.
 *
 * @param stream null for every stream
 * @param name within its stream; null for every replica
 */
public record ReplicaChoice(@Nullable String stream, @Nullable String name) {
  public static final ReplicaChoice ALL = new ReplicaChoice(null, null);

  /** Takes a replica's name as its primary has it. */
  public Predicate<String> among(@Nullable String mainStream) {
    return replica -> {
      String own = Peer.streamOf(replica);
      return (stream == null || stream.equals(own == null ? mainStream : own))
          && (name == null || name.equals(Peer.localName(replica)));
    };
  }

  /** For a message. The empty name stands for any. */
  String text() {
    return (stream == null ? "" : stream + "/") + (name == null ? "" : name);
  }
}
