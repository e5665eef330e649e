package dev.pgwarren.e2e.hostile;

import java.util.EnumSet;
import java.util.Random;
import java.util.Set;

/** What a round may use. Each takes only some, since one feature can hide another's fault. */
enum Feature {
  USER_TYPES(false),
  CASTS(false),
  GENERATED_COLUMNS(false),
  PARTITIONS(false),
  INHERITANCE(false),
  FOREIGN_KEYS(false),
  RULES(false),
  TRIGGERS(false),
  REPLICA_ROLE(false),
  SETTINGS(false),
  BULK(false),
  TRUNCATE(false),
  LIGHT_DDL(false),
  HEAVY_DDL(true),
  ROW_LIMITS(true),
  ROLE_CHANGES(true),
  BRIEF_LINKS(true);

  /** Whether pgwarren may answer it by copying a table again, which brings back any lost row. */
  private final boolean heals;

  Feature(boolean heals) {
    this.heals = heals;
  }

  /** A third of the rounds have nothing that heals. */
  static Set<Feature> choose(Random random) {
    boolean healing = random.nextInt(3) > 0;
    Set<Feature> chosen = EnumSet.noneOf(Feature.class);
    for (Feature feature : values()) {
      if (random.nextInt(100) < 45 && (healing || !feature.heals)) {
        chosen.add(feature);
      }
    }
    if (chosen.contains(CASTS)) {
      chosen.add(USER_TYPES);
    }
    return chosen;
  }
}
