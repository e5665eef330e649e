package dev.pgwarren.relay.feed;

import dev.pgwarren.common.table.TableName;
import dev.pgwarren.relay.feed.Source.Task;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.BiConsumer;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Decides, with no I/O, which name a table's rows go by, and what must be sent again.
 *
 * <p>A consumer holds one set of rows for each name, and the sources with that name make it up. No
 * message removes just one source's rows. So when a source that has sent rows leaves its name, is
 * truncated or has missed changes, the name is truncated and all of its sources are sent again. One
 * that joins a name sends only its own rows. Without {@code snapshot: true} nothing is sent again.
 */
final class Sources {
  private final Map<Long, Source> all = new HashMap<>();
  private final Set<Source> touched = new HashSet<>();
  private final Set<Source> withTasks = new LinkedHashSet<>();
  private final boolean snapshot;
  private final Predicate<TableName> selected;
  private final BiConsumer<TableName, List<Source>> truncate;

  /** {@code truncate} sends that message for a name, which has these sources. */
  Sources(
      boolean snapshot,
      Predicate<TableName> selected,
      BiConsumer<TableName, List<Source>> truncate) {
    this.snapshot = snapshot;
    this.selected = selected;
    this.truncate = truncate;
  }

  void add(Source source) {
    all.put(source.rel, source);
    if (!source.tasks.isEmpty()) {
      withTasks.add(source);
    }
  }

  void remove(Source source) {
    all.remove(source.rel);
    withTasks.remove(source);
  }

  @Nullable Source get(long rel) {
    return all.get(rel);
  }

  List<Source> named(TableName name) {
    return all.values().stream().filter(source -> name.equals(source.name)).toList();
  }

  /** Those that have changed since the last call. */
  List<Source> takeTouched() {
    List<Source> changed = List.copyOf(touched);
    touched.clear();
    return changed;
  }

  void schedule(Source source, Task task) {
    if (source.tasks.add(task)) {
      withTasks.add(source);
      touched.add(source);
    }
  }

  boolean hasTasks() {
    withTasks.removeIf(source -> source.tasks.isEmpty());
    return !withTasks.isEmpty();
  }

  /** Takes a task off some of the sources that have it. One with no name keeps all but a review. */
  List<Source> take(Task task, int most) {
    List<Source> taken = new ArrayList<>();
    for (Source source : withTasks) {
      if (taken.size() < most
          && (source.name != null || task == Task.REVIEW)
          && source.tasks.remove(task)) {
        taken.add(source);
      }
    }
    touched.addAll(taken);
    return taken;
  }

  /** A writer has found the table under its {@code own} name, below these parents. */
  void seen(Source source, TableName own, List<Long> parents) {
    TableName name = own.equals(source.name) || selected.test(own) ? own : null;
    if (!parents.isEmpty() && (source.parents == null || parents.equals(source.parents))) {
      name = source.name;
    } else {
      for (long id : parents) {
        Source parent = all.get(id);
        name = parent == null || parent.name == null ? name : parent.name;
      }
    }
    place(source, name, parents);
  }

  void place(Source source, @Nullable TableName name, List<Long> parents) {
    TableName left = source.name;
    if (!parents.equals(source.parents) || !Objects.equals(name, left)) {
      source.parents = parents;
      source.name = name;
      touched.add(source);
    }
    if (Objects.equals(name, left)) {
      return;
    }
    source.announced = null;
    if (source.sent && snapshot) {
      // If the patterns merely no longer select the name, consumers keep what they have.
      if (left != null && (name != null || selected.test(left))) {
        resend(left);
      }
      source.sent = false;
      schedule(source, Task.SNAPSHOT);
    }
  }

  /**
   * Whether a record's rows are sent. Those of a new table that has been attached to another by now
   * are not, as they would go by its own name. They come in a snapshot instead.
   */
  boolean admits(Source source, @Nullable Description now) {
    boolean attached =
        !source.sent
            && now != null
            && now.named() != null
            && !now.parents().isEmpty()
            && List.of().equals(source.parents)
            && !now.named().equals(source.name);
    if (source.name == null || attached) {
      schedule(source, Task.REVIEW);
      if (snapshot || !source.sent) {
        schedule(source, Task.SNAPSHOT);
      }
      return false;
    }
    sending(source);
    return true;
  }

  void sending(Source source) {
    if (!source.sent) {
      source.sent = true;
      touched.add(source);
    }
  }

  /** Returns whether that empties its whole name, and so is a message. */
  boolean truncated(Source source, TableName own) {
    boolean whole = own.equals(source.name);
    for (Source member : whole ? named(own) : List.<Source>of()) {
      // One that was detached at the time has no truncation of its own, and may come back.
      if (member.sent && snapshot) {
        schedule(member, Task.WIPED);
      }
      member.sent = false;
      touched.add(member);
    }
    source.tasks.remove(Task.WIPED);
    touched.add(source);
    if (source.sent) {
      schedule(source, Task.MISSED);
    }
    return whole;
  }

  /** Makes up for missed changes, if the feed has snapshots. */
  void heal(Source source) {
    if (snapshot && source.sent && source.name != null) {
      resend(source.name);
    } else if (snapshot) {
      schedule(source, Task.SNAPSHOT);
    }
  }

  void resend(TableName name) {
    List<Source> members = named(name);
    truncate.accept(name, members);
    for (Source member : members) {
      member.sent = false;
      member.tasks.remove(Task.MISSED);
      touched.add(member);
      schedule(member, Task.SNAPSHOT);
    }
  }

  /** Takes in the catalog. With {@code notices}, DDL that has changed values counts as missed. */
  void review(Source source, @Nullable Description now, boolean notices) {
    place(source, now == null ? null : now.named(), now == null ? List.of() : now.parents());
    if (now == null) {
      return;
    }
    boolean changed =
        source.known == null
            ? source.born != null && !source.born.equals(now.layout())
            : now.changesValuesOf(source.known);
    if (changed && notices && snapshot && source.sent) {
      schedule(source, Task.MISSED);
    }
    source.known = now;
    source.born = null;
    touched.add(source);
  }

  /** Whether rows of this layout call for a schema notice, which then counts as sent. */
  boolean announce(Source source, TableName name, RowLayout layout) {
    Integer signature = layout.signature();
    if (signature.equals(source.announced)) {
      return false;
    }
    List<Source> members = named(name);
    boolean news = members.stream().noneMatch(member -> signature.equals(member.announced));
    for (Source member : news ? members : List.of(source)) {
      member.announced = signature;
      touched.add(member);
      Description known = member.known;
      if (news && known != null && !known.narrowedTo(layout.shape()).equals(known)) {
        member.known = known.narrowedTo(layout.shape());
        schedule(member, Task.REVIEW);
      }
    }
    return news;
  }
}
