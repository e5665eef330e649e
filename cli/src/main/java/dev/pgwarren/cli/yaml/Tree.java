package dev.pgwarren.cli.yaml;

import java.util.List;
import java.util.Map;

/** A YAML value as it was written. Every scalar is text until a reader asks for a type. */
sealed interface Tree {
  /** Where it stands: "file:line", a flag or a variable. */
  String place();

  /** A key that is not there. */
  record Missing(String place) implements Tree {}

  /** With {@code isNull} for YAML's empty value, {@code ~} and {@code null}. */
  record Scalar(String place, String text, boolean isNull) implements Tree {}

  record Sequence(String place, List<Tree> items) implements Tree {}

  record Mapping(String place, Map<String, Entry> entries) implements Tree {}

  /** A mapping's value, with the place of its key. */
  record Entry(String place, Tree value) {}
}
