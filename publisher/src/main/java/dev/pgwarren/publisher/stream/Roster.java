package dev.pgwarren.publisher.stream;

import static java.util.Objects.requireNonNull;

import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Collectors;

/**
 * Gives the entries' rows their streams' names, with no I/O. A name that two rows claim goes to
 * neither, since a replica of one would get the other's data.
 *
 * @param refused why each of the other rows has no stream, by its entry and the name that it wanted
 */
record Roster(Map<String, Claim> streams, Map<String, String> refused) {
  /** One row of one entry. */
  record Claim(String name, String entry, Row values) {
    boolean written() {
      return name.equals(entry);
    }
  }

  static Roster of(String main, Collection<Claim> claims) {
    Map<String, Claim> streams = new TreeMap<>();
    Map<String, String> refused = new TreeMap<>();
    Map<String, List<Claim>> byName = claims.stream().collect(Collectors.groupingBy(Claim::name));
    for (Claim claim : claims) {
      String where = claim.entry() + " (" + claim.name() + ")";
      if (!StreamSettings.NAME.matcher(claim.name()).matches()) {
        refused.put(where, "a stream's name is up to 63 letters, digits, underscores and hyphens");
      } else if (claim.name().equals(main)
          || (!claim.written() && requireNonNull(byName.get(claim.name())).size() > 1)) {
        refused.put(where, "another stream has that name");
      } else {
        streams.put(claim.name(), claim);
      }
    }
    return new Roster(streams, refused);
  }
}
