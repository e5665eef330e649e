package dev.pgwarren.cli.config;

import dev.pgwarren.cli.yaml.Node;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.table.TablePatterns;
import dev.pgwarren.publisher.stream.StreamRule;
import dev.pgwarren.publisher.stream.StreamSettings;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Reads a primary's {@code streams}. */
record StreamEntries(Node streams) {
  List<StreamSettings> read(String main) {
    List<StreamSettings> all = new ArrayList<>();
    streams.entries().forEach((name, entry) -> all.add(read(name, entry, main)));
    return all;
  }

  /** Whether some entry could give this stream. It needs none of their variables. */
  boolean mayGive(String stream) {
    return streams.entries().keySet().stream().anyMatch(name -> StreamSettings.mayBe(name, stream));
  }

  private static StreamSettings read(String name, Node entry, String main) {
    entry.allowKeys("tables", "rules", "for-each", "mask-secret", "mask-secret-file");
    if (name.equals(main)) {
      throw entry
          .error("this is the name of the main stream, which has no rules")
          .hint("choose another");
    } else if (!entry.get("tables").isPresent()) {
      throw entry.error("tables is missing").hint("name the tables that this stream may show");
    }
    Node forEach = entry.get("for-each");
    String query = forEach.isWritten() ? Rules.secretSql(forEach) : null;
    TablePatterns tables = Settings.patterns(entry.get("tables"));
    Map<TableName, StreamRule> rules = Rules.ofStream(entry.get("rules"));
    String secret = secret(entry);
    return entry.locate(() -> new StreamSettings(name, query, tables, rules, secret));
  }

  private static @Nullable String secret(Node entry) {
    Node variable = entry.get("mask-secret");
    Node file = entry.get("mask-secret-file");
    if (!variable.isWritten() && !file.isWritten()) {
      return null;
    } else if (variable.isWritten() && file.isWritten()) {
      throw file.error("mask-secret is given too").hint("keep one of the two");
    } else if (variable.isWritten() && !variable.verbatim().text().matches("\\$\\{\\w+}")) {
      throw variable
          .error("a secret does not belong in this file")
          .hint("write mask-secret: ${VARIABLE}, or mask-secret-file: PATH");
    }
    String secret =
        variable.isWritten()
            ? fromVariable(variable)
            : file.as(path -> Node.ofFile("the file", path).text(""));
    if (secret.isBlank()) {
      throw (variable.isWritten() ? variable : file).error("the secret is empty");
    }
    return secret;
  }

  // The usual advice is to give a default, which would put the secret in the file.
  private static String fromVariable(Node variable) {
    try {
      return variable.text();
    } catch (Failure e) {
      String name = variable.verbatim().text().replaceAll("\\W", "");
      throw variable
          .error("the environment variable " + name + " is not set")
          .hint("set it, or write mask-secret-file: PATH");
    }
  }
}
