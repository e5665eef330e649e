package dev.pgwarren.applier.schema;

import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.Definition;
import dev.pgwarren.common.catalog.SchemaObject;
import dev.pgwarren.common.catalog.TablePart;
import dev.pgwarren.common.catalog.TypeDefinition;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The names to which a step gives another meaning. An expression that uses one reads as it did, but
 * on the replica it is bound to the old object, and an index holds the old results.
 *
 * @param keys those of the functions, types and collations that have such a name
 * @param spellings find these names in an expression
 * @param parts the ids of the indexes and constraints that reach one through an operator
 */
record Redefinitions(Set<String> keys, List<Pattern> spellings, Set<Long> parts) {
  static final Redefinitions NONE = new Redefinitions(Set.of(), List.of(), Set.of());

  private static final Pattern BODY = Pattern.compile("\n(AS |RETURN |BEGIN ATOMIC)");

  static Redefinitions between(Catalog before, Catalog after) {
    Map<String, Definition> earlier = new HashMap<>();
    before.definitions().forEach((key, old) -> earlier.put(name(key, old), old));
    Map<String, Definition> found = new HashMap<>();
    after
        .definitions()
        .forEach(
            (key, now) -> {
              if (differs(earlier.get(name(key, now)), now)) {
                found.put(key, now);
              }
            });
    for (int size = 0; size != found.size(); ) {
      size = found.size();
      after
          .definitions()
          .forEach(
              (key, now) -> {
                if ((now instanceof Definition.Function || now instanceof Definition.TextSearch)
                    && needsAny(now, found.keySet())) {
                  found.put(key, now);
                }
              });
    }
    return new Redefinitions(
        found.keySet(),
        found.values().stream().map(Redefinitions::spelling).toList(),
        throughOperators(before, after));
  }

  boolean usedBy(@Nullable String expression) {
    return expression != null
        && spellings.stream().anyMatch(spelling -> spelling.matcher(expression).find());
  }

  boolean usedBy(Definition definition) {
    return needsAny(definition, keys);
  }

  /** Whether it must be built again. A check that the primary has kept has no results to renew. */
  boolean outdate(TablePart was, TablePart part) {
    boolean affected = parts.contains(part.id()) || usedBy(part.definition());
    return switch (part.kind()) {
      case INDEX, UNIQUE_INDEX, EXCLUSION -> affected;
      case CHECK -> affected && was.id() != part.id();
      default -> false;
    };
  }

  private static String name(String key, Definition definition) {
    return key.substring(0, key.indexOf(':') + 1)
        + definition.name().sql()
        + (definition instanceof Definition.Function function ? function.arguments() : "");
  }

  // pg_upgrade keeps the ids of types, and gives the others new ones.
  static boolean differs(@Nullable Definition old, Definition now) {
    if (old instanceof Definition.Function was && now instanceof Definition.Function is) {
      return differs(was.statement(), is.statement(), was.id() == is.id());
    } else if (old instanceof Definition.TextSearch was
        && now instanceof Definition.TextSearch is) {
      return !was.statement().equals(is.statement()) || !was.settings().equals(is.settings());
    } else if (old instanceof Definition.Collation was && now instanceof Definition.Collation is) {
      return !was.options().equals(is.options()) || !Objects.equals(was.rules(), is.rules());
    }
    return old instanceof TypeDefinition && old.id() != now.id();
  }

  // A function whose cost or the like is altered gives the results that it gave.
  private static boolean differs(String was, String is, boolean sameObject) {
    return sameObject ? !body(was).equals(body(is)) : !was.equals(is);
  }

  private static String body(String statement) {
    Matcher start = BODY.matcher(statement);
    return start.find() ? statement.substring(start.start()) : statement;
  }

  private static boolean needsAny(Definition definition, Set<String> keys) {
    return Stream.concat(definition.needs().stream(), definition.uses().stream())
        .anyMatch(keys::contains);
  }

  private static Pattern spelling(Definition definition) {
    String name = Pattern.quote(definition.name().name().replace("\"", "\"\""));
    boolean called = definition instanceof Definition.Function;
    return Pattern.compile("\\.\"?" + name + (called ? "\"?\\(" : "(?![\\w$])"));
  }

  // Only objects: all describes operators, and the functions behind them.
  private static Set<Long> throughOperators(Catalog before, Catalog after) {
    Map<String, SchemaObject> earlier = new HashMap<>();
    before.objects().values().forEach(old -> earlier.put(old.key(), old));
    Map<Long, SchemaObject> found = new HashMap<>();
    for (SchemaObject now : after.objects().values()) {
      SchemaObject old = now.is("function", "operator") ? earlier.get(now.key()) : null;
      if (old != null
          && differs(
              String.valueOf(old.create()), String.valueOf(now.create()), old.id() == now.id())) {
        found.put(now.id(), now);
      }
    }
    for (int size = 0; size != found.size(); ) {
      size = found.size();
      after.objects().values().stream()
          .filter(now -> now.is("function", "operator", "index", "table constraint"))
          .filter(now -> now.needs().stream().anyMatch(need -> found.containsKey(need.id())))
          .forEach(now -> found.put(now.id(), now));
    }
    Set<Long> parts = new HashSet<>();
    found.values().stream()
        .filter(object -> object.is("index", "table constraint"))
        .forEach(part -> parts.add(part.oid()));
    return parts;
  }
}
