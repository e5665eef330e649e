package dev.pgwarren.publisher.stream;

import dev.pgwarren.common.failure.SqlState;
import dev.pgwarren.common.wire.Image;
import dev.pgwarren.common.wire.Note;
import dev.pgwarren.publisher.plan.Batch;
import java.io.IOException;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.Collection;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Turns one span of the primary's changes into those of some streams of one entry. The live stream,
 * a replay and the last step of a copy all go through here.
 *
 * <p>Where the log cannot say for certain what a table's rows became, nothing more of it is sent,
 * and replicas are told to compare it with the primary. That is the one way out of every doubt.
 */
final class Pass implements Changes.Listener {
  private static final Logger LOG = LoggerFactory.getLogger(Pass.class);

  /** Takes the result. */
  interface Output {
    void truncate(ShapedTable table) throws IOException, InterruptedException;

    void row(int member, ShapedTable table, int sign, Row shaped)
        throws IOException, InterruptedException;

    /** The table must be compared. */
    void doubt(ShapedTable table) throws IOException, InterruptedException;

    /** A rule failed on some row. If this returns, that row is gone, and the table is in doubt. */
    void failed(ShapedTable table, SQLException cause)
        throws SQLException, IOException, InterruptedException;
  }

  /** Gives the snapshot in which parents and children are looked up. */
  interface SnapshotSource {
    RuleSessions.Snapshot atLeast(Batch batch, Shape shape)
        throws SQLException, InterruptedException;
  }

  /**
   * What it works with.
   *
   * @param room the bytes for each of the three things that {@code follow} holds
   */
  record Means(RuleSessions sessions, Changes changes, SnapshotSource snapshots, long room) {}

  /** The source rows of one part. */
  private record Chunk(ShapedTable table, List<Row> rows, BitSet removed) {}

  private final Means means;
  private final Shape shape;
  private final Evaluator evaluator;
  private final Output output;
  private final Collection<ShapedTable> tables;
  private final Map<Long, ShapedTable> linked = new LinkedHashMap<>();
  private final Map<Long, SourceRows> sources;
  private final Map<Long, Chunk> chunks = new LinkedHashMap<>();
  private final Map<Long, Long> truncatedAt = new HashMap<>();
  private final List<ShapedTable> truncations = new ArrayList<>();
  private final Set<Long> doubtful = new HashSet<>();
  private final NetEffects net;

  /**
   * @param tables those to look at, with all that they follow
   * @param from the batch that the span starts after
   */
  Pass(
      Means means,
      Shape shape,
      Collection<ShapedTable> tables,
      List<Member> members,
      long from,
      Output output) {
    this.means = means;
    this.shape = shape;
    this.tables = tables;
    this.output = output;
    evaluator = new Evaluator(means.sessions(), shape, members);
    sources = SourceRows.of(tables);
    net = new NetEffects(means.room());
    for (ShapedTable table : tables) {
      if (table.follow() != null) {
        table.chain().forEach(link -> linked.put(link.id(), link));
      }
      if (!shape.history().continues(table.id(), from)) {
        doubt(table);
      }
    }
  }

  /** The table whose rows a note changes in a way that has no images, or 0. */
  static long disturbed(Note note) {
    return note instanceof Note.Truncate truncate
        ? truncate.table()
        : note instanceof Note.Unreadable unreadable ? unreadable.table() : 0;
  }

  @Override
  public void note(Note note) {
    SourceRows source = sources.get(disturbed(note));
    if (source == null) {
      return;
    }
    ShapedTable table = source.table();
    if (note instanceof Note.Truncate truncate && table.leaves().size() == 1) {
      truncatedAt.merge(table.id(), truncate.seq(), Math::max);
      truncations.add(table);
      net.clear(table);
    } else {
      doubt(table);
    }
  }

  @Override
  public void image(long id, long seq, int sign, Image image) {
    SourceRows source = sources.get(id);
    if (source == null) {
      return;
    }
    ShapedTable table = source.table();
    if (doubtful.contains(table.id()) || seq < truncatedAt.getOrDefault(table.id(), 0L)) {
      return;
    }
    Row row = source.read(image);
    if (row == null) {
      doubt(table);
      return;
    } else if (linked.containsKey(table.id())) {
      net.add(table, row, sign);
    }
    if (table.follow() == null) {
      Chunk chunk =
          chunks.computeIfAbsent(
              table.id(), key -> new Chunk(table, new ArrayList<>(), new BitSet()));
      chunk.removed().set(chunk.rows().size(), sign < 0);
      chunk.rows().add(row);
    }
  }

  @Override
  public boolean partDone() throws SQLException, IOException, InterruptedException {
    for (ShapedTable table : truncations) {
      output.truncate(table);
    }
    truncations.clear();
    for (Chunk chunk : chunks.values()) {
      send(chunk.table(), chunk.rows(), (row, member) -> chunk.removed().get(row) ? -1 : 1);
    }
    chunks.clear();
    return true;
  }

  /** After the span's last part. */
  void finish(Batch end) throws SQLException, IOException, InterruptedException {
    Map<Long, List<Following.Delta>> differences = new LinkedHashMap<>();
    try (FollowSource source =
        new FollowSource(means, shape, evaluator, end, List.copyOf(linked.values()))) {
      Following following = new Following(net.tables(), source);
      for (ShapedTable table : linked.values()) {
        if (table.follow() != null) {
          differences.put(table.id(), difference(following, table));
        }
      }
    }
    for (ShapedTable table : tables) {
      List<Following.Delta> all = differences.getOrDefault(table.id(), List.of());
      for (int first = 0; first < all.size(); first += 5000) {
        List<Following.Delta> deltas = all.subList(first, Math.min(all.size(), first + 5000));
        send(
            table,
            deltas.stream().map(Following.Delta::row).toList(),
            (row, member) -> deltas.get(row).members().get(member) ? deltas.get(row).count() : 0);
      }
      if (doubtful.contains(table.id())) {
        output.doubt(table);
      }
    }
  }

  private List<Following.Delta> difference(Following following, ShapedTable table)
      throws SQLException, IOException, InterruptedException {
    try {
      if (table.chain().stream().allMatch(link -> net.tells(link) && emptiedWithParent(link))) {
        return following.difference(table);
      }
    } catch (Following.Untold e) {
      LOG.debug("too much of {} has changed to follow", table.source().name());
    } catch (SQLException e) {
      if (!SqlState.QUERY_CANCELED.is(e)) {
        fail(table, e);
      }
      // Its snapshot may be of no more use.
      linked.values().forEach(each -> net.add(each, null, 0));
    }
    doubt(table);
    return List.of();
  }

  // A truncated table starts the span with no rows. A child that kept its own has lost its parents,
  // and the log does not say which they were.
  private boolean emptiedWithParent(ShapedTable table) {
    ShapedTable.Link link = table.follow();
    return link == null
        || truncatedAt.containsKey(table.id())
        || !truncatedAt.containsKey(link.parent().id());
  }

  /** Gives how many copies of a row a stream gains. */
  private interface Counts {
    int of(int row, int member);
  }

  private void send(ShapedTable table, List<Row> rows, Counts counts)
      throws SQLException, IOException, InterruptedException {
    List<Evaluator.Kept> all;
    try {
      all = doubtful.contains(table.id()) ? List.of() : evaluator.evaluate(table, rows, true);
    } catch (SQLException e) {
      fail(table, e);
      return;
    }
    List<String> set = List.copyOf(table.set().keySet());
    int[] places =
        table.shownNames().stream()
            .mapToInt(
                name -> set.contains(name) ? -1 - set.indexOf(name) : table.columns().indexOf(name))
            .toArray();
    for (Evaluator.Kept kept : all) {
      @Nullable String[] values = new String[places.length];
      for (int i = 0; i < places.length; i++) {
        values[i] =
            places[i] < 0 ? kept.values().get(-1 - places[i]) : rows.get(kept.row()).get(places[i]);
      }
      Row shaped = Row.of(values);
      int last = kept.member() == Evaluator.ALL ? evaluator.members() - 1 : kept.member();
      for (int member = Math.max(0, kept.member()); member <= last; member++) {
        int count = counts.of(kept.row(), member);
        for (int copy = 0; copy < Math.abs(count); copy++) {
          output.row(member, table, Integer.signum(count), shaped);
        }
      }
    }
  }

  private void fail(ShapedTable table, SQLException cause)
      throws SQLException, IOException, InterruptedException {
    if (Queries.passing(cause)) {
      throw cause;
    }
    output.failed(table, cause);
    doubt(table);
  }

  private void doubt(ShapedTable table) {
    doubtful.add(table.id());
    net.add(table, null, 0);
  }
}
