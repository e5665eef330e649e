package dev.pgwarren.applier.objects;

import dev.pgwarren.common.catalog.SchemaObject;
import org.jspecify.annotations.Nullable;

/**
 * One of the primary's objects, as a replica should have it.
 *
 * @param object less what a standby holds back until it is promoted
 * @param source as the primary has it
 * @param pending whether its table is yet to get its rows, and with them its keys and links
 * @param leftOut why this replica cannot have it
 */
public record Wanted(
    String key,
    SchemaObject object,
    SchemaObject source,
    FollowLevel duty,
    boolean pending,
    @Nullable String leftOut) {
  /** How far its definition is followed here. Owner, grants and settings always are. */
  public enum FollowLevel {
    /** Created, replaced and dropped. */
    WHOLE,
    /** Created if it is missing, and otherwise left to the table that needs it, or to the DBA. */
    PRESENCE,
    /** It comes with a table, an extension or a parent. */
    NONE
  }

  Wanted(
      SchemaObject object,
      SchemaObject source,
      FollowLevel duty,
      boolean pending,
      @Nullable String leftOut) {
    this(object.key(), object, source, duty, pending, leftOut);
  }

  /** An object that is to be just as it is described. */
  public static Wanted asItIs(SchemaObject object) {
    return new Wanted(object, object, FollowLevel.WHOLE, false, null);
  }

  /** Whether it is an index or a constraint of a table. */
  public boolean tablePart() {
    return duty != FollowLevel.WHOLE && object.is("index", "table constraint");
  }

  /** Whether it is created here if it is missing. Only a table's own planner can guard a check. */
  public boolean creatable() {
    return duty != FollowLevel.NONE
        && !(tablePart() && (pending || String.valueOf(object.create()).contains(" CHECK (")));
  }

  /** Whether a promotion must change it. */
  public boolean heldBack() {
    return !object.equals(source);
  }

  /** Whether it has forced row-level security, under which the applier could not write. */
  public boolean forceHeldBack() {
    return WantedObjects.forced(source) && !WantedObjects.forced(object);
  }
}
