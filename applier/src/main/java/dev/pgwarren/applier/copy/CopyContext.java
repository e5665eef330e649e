package dev.pgwarren.applier.copy;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.applier.plan.ReplicaState;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.policy.SchemaPolicy;
import dev.pgwarren.applier.postgres.state.StateStore;
import dev.pgwarren.applier.postgres.write.ConflictHandler;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.applier.transport.BrokerLink;
import dev.pgwarren.applier.transport.Transfer;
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
    BrokerLink link,
    String token,
    ReplicaState state,
    Selection selection,
    SchemaPolicy schema,
    ConflictHandler.Policy incidents) {

  Transfer openSnapshot(Duration patience) throws IOException {
    return link.request(
        state.position().history(),
        patience,
        id -> new Message.Open(id, state.checkpoint().catalogVersion()));
  }

  TableMapping choice(TableState table) {
    return requireNonNull(selection.get(table.id()));
  }

  /** Records, in the job's transaction, that the table holds the snapshot of this batch. */
  void markCopied(Session session, TableState table, Position asOf) throws SQLException {
    StateStore store = new StateStore(session, incidents.stream());
    store.confirm(token);
    store.markCopied(table.id(), asOf);
  }
}
