package dev.pgwarren.e2e.hostile;

/** Makes a round: a schema, and then transactions. A seed gives the same one on the same server. */
final class Generator {
  private static final int SECTIONS = 5;
  private static final String[] SETTINGS = {
    "DateStyle = 'SQL, DMY'",
    "DateStyle = German",
    "TimeZone = 'Asia/Kathmandu'",
    "IntervalStyle = sql_standard",
    "extra_float_digits = -10",
    "bytea_output = escape",
    "array_nulls = off",
    "xmloption = document",
    "work_mem = 64",
    "plan_cache_mode = force_generic_plan",
    "transform_null_equals = on",
    "row_security = off",
    "standard_conforming_strings = off",
    "constraint_exclusion = on",
    "plpgsql.variable_conflict = use_column",
    "plpgsql.extra_errors = 'all'",
    "plpgsql.extra_warnings = 'all'"
  };

  /** What capture could disturb in a session, besides a statement's own result. */
  private static final String[] PROBES = {
    "SELECT lastval()",
    "SELECT name FROM pg_cursors ORDER BY 1",
    "SELECT current_user, pg_trigger_depth(), current_setting('session_replication_role'),"
        + " current_setting('TimeZone'), current_setting('search_path')"
  };

  private final Draft draft;
  private final Schema schema;
  private final Writes writes;
  private final Reactions reactions;
  private final Migrations migrations;

  private Generator(Draft draft) {
    this.draft = draft;
    schema = new Schema(draft);
    writes = new Writes(draft);
    reactions = new Reactions(draft, writes);
    migrations = new Migrations(draft, schema, writes);
  }

  /** The session must be new, and in a database without the round's schemas. */
  static Round round(Writer session, long seed) {
    session.run(Round.OPENING);
    Draft draft = new Draft(session, seed);
    new Generator(draft).fill();
    return new Round(seed, draft.steps());
  }

  private void fill() {
    if (draft.has(Feature.USER_TYPES)) {
      schema.types();
    }
    several(Feature.CASTS, 6, schema::cast);
    needTables(2 + draft.number(2));
    several(Feature.FOREIGN_KEYS, 3, schema::foreignKey);
    for (Table table : draft.tables()) {
      for (int i = 0; i < (table.child() ? 1 : 3); i++) {
        draft.write(writes.insert(table, table.name()));
      }
    }
    several(Feature.TRIGGERS, 4, reactions::trigger);
    several(Feature.RULES, 2, reactions::rule);
    for (int section = 0; section < SECTIONS; section++) {
      draft.compare();
      for (int i = 2 + draft.number(5); i > 0; i--) {
        transaction();
      }
    }
  }

  private void several(Feature feature, int most, Runnable step) {
    for (int i = draft.has(feature) ? 1 + draft.number(most) : 0; i > 0; i--) {
      step.run();
    }
  }

  private void needTables(int count) {
    while (draft.tables().size() < count) {
      schema.table();
    }
  }

  private void transaction() {
    if (draft.oneIn(3)) {
      step();
      step();
      return;
    }
    draft.control("BEGIN" + draft.maybe(4, " ISOLATION LEVEL REPEATABLE READ"));
    for (int i = 2 + draft.number(6); i > 0; i--) {
      if (draft.oneIn(6)) {
        draft.control("SAVEPOINT s");
        step();
        step();
        draft.control(draft.pick("ROLLBACK TO s", "RELEASE s"));
      } else {
        step();
      }
    }
    draft.control(
        switch (draft.number(12)) {
          case 0 -> "ROLLBACK";
          case 1 -> "PREPARE TRANSACTION 'hostile'; COMMIT PREPARED 'hostile'";
          default -> "COMMIT";
        });
  }

  private void step() {
    needTables(1);
    if (now(Feature.LIGHT_DDL, 6)) {
      migrations.light();
    } else if (now(Feature.HEAVY_DDL, 10)) {
      migrations.heavy();
    } else if (now(Feature.BRIEF_LINKS, 12)) {
      migrations.briefLink();
    } else if (now(Feature.REPLICA_ROLE, 8) || now(Feature.ROLE_CHANGES, 8)) {
      draft.write(
          "SET session_replication_role = " + draft.pick("replica", "origin", "origin", "local"));
    } else if (now(Feature.SETTINGS, 8)) {
      draft.write("SET " + draft.pick(SETTINGS));
    } else if (now(Feature.TRIGGERS, 40)) {
      reactions.trigger();
    } else if (now(Feature.CASTS, 40)) {
      schema.cast();
    } else if (now(Feature.FOREIGN_KEYS, 30)) {
      draft.write("SET CONSTRAINTS ALL " + draft.pick("IMMEDIATE", "DEFERRED"));
    } else if (draft.oneIn(25)) {
      draft.write(draft.pick(PROBES));
    } else {
      writes.any(draft.table());
    }
  }

  private boolean now(Feature feature, int chances) {
    return draft.has(feature) && draft.oneIn(chances);
  }
}
