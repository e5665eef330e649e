package dev.pgwarren.applier.copy;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.applier.link.Link;
import dev.pgwarren.applier.link.Request;
import dev.pgwarren.applier.policy.SchemaPolicy;
import dev.pgwarren.applier.rules.Choice;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.applier.state.Replica;
import dev.pgwarren.applier.state.ReplicaStore;
import dev.pgwarren.applier.state.Tracked;
import dev.pgwarren.applier.write.Incidents;
import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Position;
import java.io.IOException;
import java.sql.SQLException;
import java.time.Duration;

/**
 * What a background job works with. The catalog stays as it is for the job's tables, or the job is
 * cancelled.
 *
 * @param token what the job must show to commit
 */
public record CopyContext(
    Database replica,
    Link link,
    String token,
    Replica state,
    Selection selection,
    SchemaPolicy schema,
    Incidents.Policy incidents) {

  Request openSnapshot(Duration patience) throws IOException {
    return link.request(
        state.position().history(),
        patience,
        id -> new Message.Open(id, state.place().catalogVersion()));
  }

  Choice choice(Tracked table) {
    return requireNonNull(selection.get(table.id()));
  }

  /** Records, in the job's transaction, that the table holds the snapshot of this batch. */
  void markCopied(Session session, Tracked table, Position asOf) throws SQLException {
    ReplicaStore store = new ReplicaStore(session, incidents.stream());
    store.confirm(token);
    store.markCopied(table.id(), asOf);
  }
}
