package dev.pgwarren.cli.yaml;

import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.text.Nearest;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A value that may be absent, and knows where it was written: in a YAML file, a flag or a variable.
 * Each getter throws a usage {@link Failure} that names the place. Variables are filled in only
 * when a value is read, so an entry that nobody reads needs none of its own.
 */
public final class Node {
  private final Tree tree;
  private final String path;
  private final @Nullable Map<String, String> env;
  private final @Nullable Supplier<String> secretFile;

  private Node(Tree tree, String path, @Nullable Map<String, String> env) {
    this(tree, path, env, null);
  }

  private Node(
      Tree tree,
      String path,
      @Nullable Map<String, String> env,
      @Nullable Supplier<String> secretFile) {
    this.secretFile = secretFile;
    this.tree = tree;
    this.path = path;
    this.env = env;
  }

  public static Node load(Path file, Map<String, String> env) {
    return new Node(TreeReader.read(file), "", env);
  }

  /** Values from outside a file. The place is a flag's or a variable's name. */
  public static Node of(String place, List<String> texts) {
    List<Tree> items = texts.stream().<Tree>map(t -> new Tree.Scalar(place, t, false)).toList();
    return new Node(items.size() == 1 ? items.get(0) : new Tree.Sequence(place, items), "", null);
  }

  /** The text of the file that a variable names. */
  public static Node ofFile(String variable, String name) {
    Supplier<String> read =
        () -> of(variable, List.of(name)).as(file -> TextFile.read(Path.of(file))).strip();
    return new Node(new Tree.Scalar(variable, read.get(), false), "", null, read);
  }

  /** Reads the value again; null unless it is {@link #ofFile}. */
  public @Nullable Supplier<String> secretFile() {
    return secretFile;
  }

  public static Node absent() {
    return new Node(new Tree.Missing("the config"), "", null);
  }

  /** The same value, in which a dollar sign is only a dollar sign. */
  public Node verbatim() {
    return new Node(tree, path, null);
  }

  /** Whether there is a value: the key is there and is not empty or null. */
  public boolean isPresent() {
    return isWritten() && !(tree instanceof Tree.Scalar scalar && scalar.isNull());
  }

  /** Whether the key is there, even with no value. */
  public boolean isWritten() {
    return !(tree instanceof Tree.Missing);
  }

  /** Whether the value is spelled out as {@code null} or {@code ~}. */
  public boolean isNullWord() {
    return tree instanceof Tree.Scalar scalar && scalar.isNull() && !scalar.text().isEmpty();
  }

  public boolean isMap() {
    return tree instanceof Tree.Mapping;
  }

  public boolean isList() {
    return tree instanceof Tree.Sequence;
  }

  /** The value under a key, which may be absent. */
  public Node get(String key) {
    Tree.Entry entry = mapping().get(key);
    Tree value = entry == null ? new Tree.Missing(tree.place()) : entry.value();
    return new Node(value, path.isEmpty() ? key : path + "." + key, env);
  }

  /** A mapping's values in the file's order; none if absent. */
  public Map<String, Node> entries() {
    Map<String, Node> entries = new LinkedHashMap<>();
    mapping().keySet().forEach(key -> entries.put(key, get(key)));
    return entries;
  }

  /** Refuses any other key, except those that start with {@code x-}, which can hold anchors. */
  public Node allowKeys(String... known) {
    List<String> keys = List.of(known);
    mapping()
        .forEach(
            (key, entry) -> {
              if (!keys.contains(key) && !key.startsWith("x-")) {
                String inside = path.isEmpty() ? "" : " in " + path;
                throw Failure.usage(
                        entry.place() + ": unknown key " + Syntax.quoteKey(key) + inside)
                    .hint(
                        key.contains(":")
                            ? "put a space after the colon"
                            : Nearest.hint(key, keys));
              }
            });
    return this;
  }

  /** A list's items. One value stands for a list of one, and an absent one for none. */
  public List<Node> items() {
    if (!(tree instanceof Tree.Sequence list)) {
      return isPresent() ? List.of(this) : List.of();
    }
    List<Node> items = new ArrayList<>();
    for (Tree item : list.items()) {
      items.add(new Node(item, path.isEmpty() ? "" : path + "[" + (items.size() + 1) + "]", env));
    }
    return items;
  }

  public List<String> texts() {
    return items().stream().map(Node::text).toList();
  }

  /** The text of a value that must be there. */
  public String text() {
    if (!isPresent()) {
      throw error(isWritten() ? "a value is needed" : "this key is required");
    }
    if (!(tree instanceof Tree.Scalar scalar)) {
      throw error("expected one value, not a " + (isMap() ? "mapping" : "list"))
          .hint("if it is text that holds a colon or brackets, put it in quotes");
    }
    Map<String, String> variables = env;
    return variables == null
        ? scalar.text()
        : locate(() -> Variables.expand(scalar.text(), variables));
  }

  /** The variables that are filled into a value that must be there, by name. */
  public Map<String, String> variables() {
    return env == null ? Map.of() : Variables.used(verbatim().text(), env);
  }

  public String text(String fallback) {
    return isPresent() ? text() : fallback;
  }

  /** Parses a value that must be there, and adds the place to the parser's failure. */
  public <T> T as(Function<String, T> parser) {
    String text = text();
    return locate(() -> parser.apply(text));
  }

  public <T> Optional<T> optional(Function<String, T> parser) {
    return isPresent() ? Optional.of(as(parser)) : Optional.empty();
  }

  public boolean bool(boolean fallback) {
    return optional(Units::bool).orElse(fallback);
  }

  public long number(long fallback) {
    return optional(Units::number).orElse(fallback);
  }

  public long number(long fallback, long least, long most) {
    long number = number(fallback);
    if (number < least || number > most) {
      throw error("expected a number from " + least + " to " + most + ", not " + number);
    }
    return number;
  }

  /** In bytes. */
  public long size(long fallback) {
    return optional(Units::size).orElse(fallback);
  }

  public Duration duration(Duration fallback) {
    return optional(Units::duration).orElse(fallback);
  }

  /** An enum constant, written in any case and with hyphens for underscores. */
  public <E extends Enum<E>> E choice(Class<E> type, E fallback) {
    if (!isPresent()) {
      return fallback;
    }
    List<String> words = Arrays.stream(type.getEnumConstants()).map(e -> word(e.name())).toList();
    int index = words.indexOf(word(text().strip()));
    if (index < 0) {
      throw error(Syntax.quoteKey(text()) + " is not a choice").hint(Nearest.hint(text(), words));
    }
    return type.getEnumConstants()[index];
  }

  /** A usage failure that starts with this value's place and key. */
  public Failure error(String fact) {
    return Failure.usage(tree.place() + ": " + (path.isEmpty() ? "" : path + ": ") + fact);
  }

  /** Runs the work, and adds this value's place to its failure. */
  public <T> T locate(Supplier<T> work) {
    try {
      return work.get();
    } catch (Failure e) {
      throw error(e.text());
    }
  }

  private static String word(String text) {
    return text.toLowerCase(Locale.ROOT).replace('_', '-');
  }

  private Map<String, Tree.Entry> mapping() {
    if (tree instanceof Tree.Mapping mapping) {
      return mapping.entries();
    }
    if (isPresent()) {
      throw error("expected keys with values, not " + (isList() ? "a list" : "text"))
          .hint("write each as key: value, with a space after the colon and no dash before it");
    }
    return Map.of();
  }
}
