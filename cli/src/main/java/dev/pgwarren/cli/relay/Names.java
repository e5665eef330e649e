package dev.pgwarren.cli.relay;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pgwarren.cli.yaml.Node;
import dev.pgwarren.common.text.Nearest;
import dev.pgwarren.relay.route.Mapping;
import dev.pgwarren.relay.route.Source;
import java.util.List;
import java.util.Set;

/** Checks the names in a relay's file against what PostgreSQL and AMQP allow. */
final class Names {
  private static final int LONGEST_CHANNEL = 63;

  private Names() {}

  static Source channel(Node node) {
    return new Source.Listen(within(node, 1, LONGEST_CHANNEL));
  }

  /** A name that cannot be empty. */
  static String name(Node node) {
    return within(node, 1, Mapping.LONGEST_KEY);
  }

  /** An exchange, a routing key or a content type. */
  static String shortString(Node node) {
    return within(node, 0, Mapping.LONGEST_KEY);
  }

  /** The key of a section that a reference means: the same, or the only one in another case. */
  static String resolve(Node reference, Node section, String sectionName) {
    Set<String> defined = section.entries().keySet();
    String name = reference.text();
    List<String> similar = defined.stream().filter(name::equalsIgnoreCase).toList();
    if (defined.contains(name)) {
      return name;
    }
    if (similar.size() == 1) {
      return similar.get(0);
    }
    // A URL written in place of a name would put its password in the message.
    String shown = name.matches("[^:=@]*") ? "\"" + name + "\"" : "this";
    throw reference
        .error(shown + " is not a name under `" + sectionName + "`")
        .hint(
            defined.isEmpty() ? "define it there, at the top level" : Nearest.hint(name, defined));
  }

  private static String within(Node node, int least, int most) {
    String text = node.text();
    int bytes = text.getBytes(UTF_8).length;
    if (bytes < least || bytes > most) {
      throw node.error("expected " + least + " to " + most + " bytes, not " + bytes);
    }
    return text;
  }
}
