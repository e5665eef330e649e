package dev.pgwarren.applier.objects;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pgwarren.common.catalog.SchemaObject;
import dev.pgwarren.common.catalog.SchemaObject.Setting;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * How one of a replica's objects differs from what it should be.
 *
 * @param applied the {@link #pairing} that was noted when the replica last made it, if any
 */
public record Differences(Wanted wanted, SchemaObject have, @Nullable String applied) {
  // The ending of a search path that the applier gave a function, and the start of a check's guard.
  private static final List<String> APPLIERS_OWN =
      List.of("'pgwarren', 'pg_temp'\n", "current_setting('pgwarren.applier'");

  private static final Pattern CASTS = Pattern.compile("::(character varying|[\\w.]+)(\\[])?|[()]");

  /** Stands for "this statement of the primary's came out as that one here". */
  public static String pairing(SchemaObject want, SchemaObject have) {
    try {
      return HexFormat.of()
          .formatHex(
              MessageDigest.getInstance("SHA-256")
                  .digest((want.create() + "\0" + have.create()).getBytes(UTF_8)));
    } catch (NoSuchAlgorithmException e) {
      throw new IllegalStateException(e);
    }
  }

  /** Two versions of PostgreSQL can print one definition differently, which is no difference. */
  public boolean definition() {
    SchemaObject want = wanted.object();
    String actual = have.create();
    return want.create() != null
        && actual != null
        && !actual.equals(want.create())
        && !want.is("role", "extension")
        && !(wanted.duty() == Wanted.FollowLevel.PRESENCE
            && (amended() || alike(want.create(), actual)))
        && !pairing(want, have).equals(applied);
  }

  /** Whether the applier has added to it, so that rows are not held up. */
  public boolean amended() {
    String actual = String.valueOf(have.create());
    String original = String.valueOf(wanted.object().create());
    return APPLIERS_OWN.stream().anyMatch(own -> actual.contains(own) && !original.contains(own));
  }

  public boolean owner() {
    String owner = wanted.object().owner();
    return owner != null && !owner.equals(have.owner());
  }

  public boolean firing() {
    return !Objects.equals(wanted.object().firing(), have.firing());
  }

  public boolean rows() {
    return !Objects.equals(wanted.object().rows(), have.rows());
  }

  /**
   * The settings to take back. One that is only changed is among them, as it may have been wider.
   */
  public List<Setting> surplus() {
    List<Setting> due = wanted.object().settings();
    return have.settings().stream()
        .filter(setting -> setting.reset() != null && !due.contains(setting))
        .toList();
  }

  public List<Setting> missing() {
    return wanted.object().settings().stream()
        .filter(setting -> !have.settings().contains(setting))
        .toList();
  }

  /** Names each aspect that differs, apart from grants. */
  public List<String> aspects() {
    List<String> aspects = new ArrayList<>();
    if (definition()) {
      aspects.add("definition");
    }
    if (owner()) {
      aspects.add("owner");
    }
    if (firing()) {
      aspects.add("enabled state");
    }
    if (rows()) {
      aspects.add("rows");
    }
    missing().forEach(setting -> aspects.add(setting.name()));
    surplus().forEach(setting -> aspects.add(setting.name()));
    return aspects.stream().distinct().toList();
  }

  /** The columns and the like that differ. With {@code extra}, also those of the replica alone. */
  public List<String> facts(boolean extra) {
    Map<String, String> due = wanted.object().facts();
    Map<String, String> all = new TreeMap<>(extra && !due.isEmpty() ? have.facts() : Map.of());
    all.putAll(due);
    return all.keySet().stream()
        .filter(name -> !alike(due.get(name), have.facts().get(name)))
        .toList();
  }

  // An expression that is read back from its own text can come out with its casts in other places.
  private static boolean alike(@Nullable String one, @Nullable String other) {
    return Objects.equals(one, other)
        || (one != null
            && other != null
            && (CASTS.matcher(one).replaceAll("").equals(CASTS.matcher(other).replaceAll(""))
                || Versions.respelled(one, other)));
  }
}
