package dev.pgwarren.cli.yaml;

import dev.pgwarren.common.failure.Failure;
import java.io.StringReader;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.yaml.snakeyaml.LoaderOptions;
import org.yaml.snakeyaml.Yaml;
import org.yaml.snakeyaml.error.MarkedYAMLException;
import org.yaml.snakeyaml.error.YAMLException;
import org.yaml.snakeyaml.nodes.MappingNode;
import org.yaml.snakeyaml.nodes.Node;
import org.yaml.snakeyaml.nodes.NodeTuple;
import org.yaml.snakeyaml.nodes.ScalarNode;
import org.yaml.snakeyaml.nodes.SequenceNode;
import org.yaml.snakeyaml.nodes.Tag;

/** Turns SnakeYAML's nodes into a tree, and refuses what would be misread or never end. */
final class TreeReader {
  private static final int MOST_VALUES = 100_000;
  private static final int DEEPEST = 30;

  private final Syntax syntax;
  private int values;

  private TreeReader(Syntax syntax) {
    this.syntax = syntax;
  }

  static Tree read(Path file) {
    Syntax syntax = new Syntax(file, TextFile.read(file));
    LoaderOptions options = new LoaderOptions();
    options.setMaxAliasesForCollections(MOST_VALUES);
    Tree root = new Tree.Missing(file.toString());
    try {
      for (Node document : new Yaml(options).composeAll(new StringReader(syntax.text()))) {
        Tree next = new TreeReader(syntax).value(document, 0);
        if (next instanceof Tree.Scalar scalar && scalar.isNull()) {
          continue;
        } else if (!(root instanceof Tree.Missing)) {
          throw Failure.usage(next.place() + ": a second document starts here")
              .hint("remove the --- line above");
        }
        root = next;
      }
      return root;
    } catch (MarkedYAMLException e) {
      throw syntax.explain(e);
    } catch (YAMLException e) {
      throw String.valueOf(e.getMessage()).contains("Nesting Depth")
          ? tooLarge(file.toString())
          : Failure.usage(file + " is not a YAML file");
    }
  }

  private Tree value(Node node, int depth) {
    String place = syntax.place(node.getStartMark().getLine());
    if (++values > MOST_VALUES || depth > DEEPEST) {
      throw tooLarge(place);
    }
    // A pattern such as !public.sessions reads as a tag, and a lone ! would vanish.
    if (!node.getTag().startsWith(Tag.PREFIX) || syntax.hasLoneTag(node.getStartMark())) {
      throw Syntax.unquoted(place, '!');
    }
    if (node instanceof SequenceNode list) {
      return new Tree.Sequence(
          place, list.getValue().stream().map(item -> value(item, depth + 1)).toList());
    }
    return node instanceof MappingNode map
        ? mapping(map, place, depth)
        : scalar((ScalarNode) node, place);
  }

  private static Tree scalar(ScalarNode node, String place) {
    String text = node.getValue();
    if (node.isPlain() && text.isEmpty() && node.getAnchor() != null) {
      throw Syntax.unquoted(place, '&');
    }
    if (node.isPlain() && text.matches("(?s)[\\u2018\\u2019\\u201C-\\u201E].*")) {
      throw Failure.usage(place + ": a value starts with a typographic quote")
          .hint("use straight quotes: \" or '");
    }
    return new Tree.Scalar(place, text, node.getTag().equals(Tag.NULL));
  }

  // SnakeYAML's own merging would hide a duplicate key, and the line of a wrong <<.
  private Tree mapping(MappingNode node, String place, int depth) {
    Map<String, Tree.Entry> entries = new LinkedHashMap<>();
    for (NodeTuple pair : node.getValue()) {
      Tree key = value(pair.getKeyNode(), depth + 1);
      if (!(key instanceof Tree.Scalar name)) {
        throw Failure.usage(key.place() + ": a key must be plain text")
            .hint("put a value that holds { or [ in quotes");
      }
      Tree.Entry first =
          entries.put(
              name.text(), new Tree.Entry(key.place(), value(pair.getValueNode(), depth + 1)));
      if (first != null) {
        throw Failure.usage(key.place() + ": duplicate key " + Syntax.quoteKey(name.text()))
            .detail("it is also at " + first.place())
            .hint("keep one of the two, or join them");
      }
    }
    Tree.Entry merge = entries.remove("<<");
    if (merge != null) {
      Tree from = merge.value();
      for (Tree source : from instanceof Tree.Sequence list ? list.items() : List.of(from)) {
        if (!(source instanceof Tree.Mapping defaults)) {
          throw Failure.usage(merge.place() + ": << needs an alias of a mapping");
        }
        defaults.entries().forEach(entries::putIfAbsent);
      }
    }
    return new Tree.Mapping(place, entries);
  }

  private static Failure tooLarge(String place) {
    return Failure.usage(place + ": the file is too large or too deeply nested")
        .detail(
            "the limits are %s values, with aliases expanded, and %s levels"
                .formatted(MOST_VALUES, DEEPEST));
  }
}
