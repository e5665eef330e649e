package dev.pgwarren.common.wire;

import static java.util.stream.Collectors.joining;

import java.util.Collection;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * An object that a replica lacks, or has otherwise than the primary.
 *
 * @param object its kind and name, such as {@code view public.totals}
 * @param fix the SQL with which a DBA can settle it on the replica
 */
public record ObjectDifference(String object, String problem, @Nullable String fix) {
  /** The statements that give a replica the roles and memberships among these, or nothing. */
  public static String roleSql(Collection<ObjectDifference> lacks) {
    return Stream.of("role ", "membership ")
        .flatMap(kind -> lacks.stream().filter(lack -> lack.object().startsWith(kind)))
        .filter(lack -> lack.fix() != null)
        .map(lack -> lack.fix() + ";")
        .collect(joining("\n"));
  }

  public String text() {
    return object + ": " + problem;
  }
}
