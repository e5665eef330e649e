package dev.pgwarren.e2e.hostile;

/** Creates users' triggers and rules, which alter, suppress and add to what a statement writes. */
final class Reactions {
  // A deferred trigger is never nested, so the depth alone would not end its recursion.
  private static final String BODY =
      """
      #variable_conflict use_column
      BEGIN IF pg_trigger_depth() < %d AND length(concat(current_setting('test.fired', true))) < 15 THEN
      PERFORM set_config('test.fired', concat(current_setting('test.fired', true), '+'), true);
      BEGIN %s; EXCEPTION WHEN %s THEN NULL; END; END IF;
      IF TG_OP = 'DELETE' THEN RETURN OLD; END IF; RETURN NEW; END""";

  private final Draft draft;
  private final Writes writes;

  Reactions(Draft draft, Writes writes) {
    this.draft = draft;
    this.writes = writes;
  }

  void trigger() {
    Table table = draft.table();
    // Triggers fire in the order of their names, so these come before capture's or after them.
    String name = draft.name(draft.pick("a", "z"));
    String events =
        draft.pick("INSERT", "UPDATE", "DELETE", "INSERT OR UPDATE", "INSERT OR UPDATE OR DELETE");
    String on = events + " ON " + table.name();
    String definition =
        switch (draft.number(8)) {
          case 0, 1 -> "TRIGGER %s BEFORE %s FOR EACH ROW".formatted(name, on);
          case 2, 3 -> "TRIGGER %s AFTER %s FOR EACH ROW".formatted(name, on);
          case 4 -> "TRIGGER %s %s %s".formatted(name, draft.pick("BEFORE", "AFTER"), on);
          case 5 ->
              "TRIGGER %s AFTER %s REFERENCING %s TABLE changed"
                  .formatted(name, on, events.equals("DELETE") ? "OLD" : "NEW");
          case 6 ->
              "TRIGGER %s %s TRUNCATE ON %s"
                  .formatted(name, draft.pick("BEFORE", "AFTER"), table.name());
          default ->
              "CONSTRAINT TRIGGER %s AFTER %s INITIALLY DEFERRED FOR EACH ROW".formatted(name, on);
        };
    String body =
        BODY.replace('\n', ' ')
            .formatted(
                2 + draft.number(2),
                action(table),
                draft.pick("OTHERS", "OTHERS", "syntax_error_or_access_rule_violation"));
    if (draft.write(
            "CREATE FUNCTION %s() RETURNS trigger LANGUAGE plpgsql AS %s"
                .formatted(name, draft.quoted(body)))
        && draft.write("CREATE %s EXECUTE FUNCTION %s()".formatted(definition, name))) {
      enable(table, "TRIGGER " + name);
    }
  }

  void rule() {
    Table table = draft.table();
    String name = draft.name("rule");
    String event = draft.pick("INSERT", "UPDATE", "DELETE");
    String row = event.equals("INSERT") ? "NEW." : "OLD.";
    if (draft.write(
        "CREATE RULE %s AS ON %s TO %s%s DO %s %s"
            .formatted(
                name,
                event,
                table.name(),
                draft.oneIn(4) ? "" : " WHERE " + row + table.handle() + " = " + draft.number(12),
                draft.pick("ALSO", "INSTEAD"),
                draft.oneIn(5) ? "NOTHING" : writes.statement(draft.table())))) {
      enable(table, "RULE " + name);
    }
  }

  private String action(Table table) {
    Table target = draft.oneIn(2) ? table : draft.table();
    if (draft.has(Feature.ROW_LIMITS) && draft.oneIn(4)) {
      return "PERFORM " + writes.limited(target);
    } else if (draft.has(Feature.ROLE_CHANGES) && draft.oneIn(3)) {
      return "PERFORM " + writes.setRole();
    }
    Table.Column column = draft.pick(table.columns());
    return switch (draft.number(6)) {
      case 0 -> "IF NEW.%s %% 4 = 0 THEN RETURN NULL; END IF".formatted(table.handle());
      case 1 -> "NEW.%s := %s".formatted(column.name(), writes.literal(column));
      default -> writes.statement(target);
    };
  }

  private void enable(Table table, String what) {
    if (draft.oneIn(3)) {
      draft.write(
          "ALTER TABLE %s ENABLE %s %s"
              .formatted(table.name(), draft.pick("ALWAYS", "ALWAYS", "REPLICA"), what));
    }
  }
}
