package dev.pgwarren.cli.yaml;

import dev.pgwarren.common.failure.Failure;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.yaml.snakeyaml.LoaderOptions;
import org.yaml.snakeyaml.error.MarkedYAMLException;
import org.yaml.snakeyaml.error.YAMLException;
import org.yaml.snakeyaml.events.AliasEvent;
import org.yaml.snakeyaml.events.CollectionStartEvent;
import org.yaml.snakeyaml.events.Event;
import org.yaml.snakeyaml.events.NodeEvent;
import org.yaml.snakeyaml.events.ScalarEvent;
import org.yaml.snakeyaml.parser.Parser;
import org.yaml.snakeyaml.parser.ParserImpl;
import org.yaml.snakeyaml.reader.StreamReader;

/** Builds a tree from the parser's events, and refuses what would be misread or never end. */
final class TreeReader {
  private static final int MOST_VALUES = 100_000;
  private static final int DEEPEST = 30;
  private static final Set<String> NULLS = Set.of("", "~", "null", "Null", "NULL");

  private final Syntax syntax;
  private final Parser parser;
  private final Map<String, Anchored> anchors = new HashMap<>();
  private int values;

  private record Anchored(Tree tree, int values) {}

  private TreeReader(Syntax syntax) {
    this.syntax = syntax;
    this.parser = new ParserImpl(new StreamReader(syntax.text()), new LoaderOptions());
  }

  static Tree read(Path file) {
    Syntax syntax = new Syntax(file, TextFile.read(file));
    try {
      return new TreeReader(syntax).document(new Tree.Missing(file.toString()));
    } catch (MarkedYAMLException e) {
      throw syntax.explain(e);
    } catch (YAMLException e) {
      throw Failure.usage(file + " is not a YAML file");
    }
  }

  private Tree document(Tree empty) {
    Tree root = empty;
    parser.getEvent();
    while (!parser.checkEvent(Event.ID.StreamEnd)) {
      parser.getEvent();
      Tree next = value(0);
      parser.getEvent();
      if (!(next instanceof Tree.Scalar scalar && scalar.isNull())) {
        if (!(root instanceof Tree.Missing)) {
          throw Failure.usage(next.place() + ": a second document starts here")
              .hint("remove the --- line above");
        }
        root = next;
      }
    }
    return root;
  }

  private Tree value(int depth) {
    NodeEvent event = (NodeEvent) parser.getEvent();
    String place = syntax.place(event.getStartMark().getLine());
    int before = values;
    Tree tree;
    count(1, depth, place);
    if (event instanceof AliasEvent) {
      Anchored anchored = anchors.get(event.getAnchor());
      if (anchored == null) {
        throw Syntax.unquoted(place, '*');
      }
      count(anchored.values(), depth, place);
      return anchored.tree();
    } else if (event instanceof ScalarEvent scalar) {
      tree = scalar(scalar, place);
    } else {
      refuseTag(((CollectionStartEvent) event).getTag(), place);
      tree = event.is(Event.ID.SequenceStart) ? sequence(place, depth) : mapping(place, depth);
      parser.getEvent();
    }
    if (event.getAnchor() != null) {
      anchors.put(event.getAnchor(), new Anchored(tree, values - before));
    }
    return tree;
  }

  private void count(int more, int depth, String place) {
    values += more;
    if (values > MOST_VALUES || depth > DEEPEST) {
      throw Failure.usage(place + ": the file is too large or too deeply nested")
          .detail(
              "the limits are %s values, with aliases expanded, and %s levels"
                  .formatted(MOST_VALUES, DEEPEST));
    }
  }

  private static Tree scalar(ScalarEvent event, String place) {
    refuseTag(event.getTag(), place);
    String text = event.getValue();
    if (event.isPlain() && text.isEmpty() && event.getAnchor() != null) {
      throw Syntax.unquoted(place, '&');
    }
    if (event.isPlain() && text.matches("(?s)[\\u2018\\u2019\\u201C-\\u201E].*")) {
      throw Failure.usage(place + ": a value starts with a typographic quote")
          .hint("use straight quotes: \" or '");
    }
    boolean isNull = event.isPlain() && event.getTag() == null && NULLS.contains(text);
    return new Tree.Scalar(place, text, isNull);
  }

  private static void refuseTag(@Nullable String tag, String place) {
    if (tag != null && !tag.matches("tag:yaml.org,2002:(str|int|float|bool|seq|map)")) {
      throw Syntax.unquoted(place, '!');
    }
  }

  private Tree sequence(String place, int depth) {
    List<Tree> items = new ArrayList<>();
    while (!parser.checkEvent(Event.ID.SequenceEnd)) {
      items.add(value(depth + 1));
    }
    return new Tree.Sequence(place, items);
  }

  private Tree mapping(String place, int depth) {
    Map<String, Tree.Entry> entries = new LinkedHashMap<>();
    while (!parser.checkEvent(Event.ID.MappingEnd)) {
      Tree key = value(depth + 1);
      if (!(key instanceof Tree.Scalar name)) {
        throw Failure.usage(key.place() + ": a key must be plain text")
            .hint("put a value that holds { or [ in quotes");
      }
      Tree.Entry first = entries.put(name.text(), new Tree.Entry(key.place(), value(depth + 1)));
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
}
