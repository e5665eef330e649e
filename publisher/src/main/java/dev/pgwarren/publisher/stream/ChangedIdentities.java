package dev.pgwarren.publisher.stream;

import dev.pgwarren.common.wire.Message;
import dev.pgwarren.publisher.batch.BatchStore;
import dev.pgwarren.publisher.plan.Batch;
import java.io.IOException;
import java.sql.SQLException;
import java.util.Collection;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Collects the identities of a stream's rows that have changed, for the last step of a copy. */
final class ChangedIdentities implements Pass.Output {
  private final ShapedTable table;
  private final List<Integer> places;
  private final Set<@Nullable String> found = new HashSet<>();
  private long room;

  private ChangedIdentities(ShapedTable table, Message.Changed changed, long room) {
    this.table = table;
    this.room = room;
    places =
        changed.identity().stream().map(names -> table.shownNames().indexOf(names.get(0))).toList();
  }

  /** Those up to the reader's batch. A lone null says that the log cannot tell. */
  static Collection<@Nullable String> upTo(
      Batch at, Pass.Means means, Streams.View view, ShapedTable table, Message.Changed changed)
      throws SQLException, IOException, InterruptedException {
    ChangedIdentities output = new ChangedIdentities(table, changed, means.room());
    Batch from =
        changed.since() < view.member().since() || changed.since() > at.number()
            ? null
            : new BatchStore(means.sessions().log(), at.position().history())
                .find(changed.since())
                .orElse(null);
    Pass pass =
        new Pass(
            means, view.shape(), table.chain(), List.of(view.member()), changed.since(), output);
    if (from == null || !means.changes().read(from, at, pass)) {
      output.doubt(table);
    } else {
      pass.finish(at);
    }
    return output.room < 0 ? Collections.<@Nullable String>singleton(null) : output.found;
  }

  @Override
  public void row(int member, ShapedTable of, int sign, Row shaped) {
    if (of.id() == table.id() && room >= 0) {
      String identity = shaped.literal(places);
      room -= found.add(identity) ? 64 + identity.length() : 0;
    }
  }

  @Override
  public void truncate(ShapedTable of) {
    doubt(of);
  }

  @Override
  public void doubt(ShapedTable of) {
    room = of.id() == table.id() ? -1 : room;
  }

  // If the row is still there, the copy that starts again meets it.
  @Override
  public void failed(ShapedTable of, SQLException cause) {
    doubt(of);
  }
}
