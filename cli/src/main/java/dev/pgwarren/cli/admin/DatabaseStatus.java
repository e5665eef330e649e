package dev.pgwarren.cli.admin;

import com.fasterxml.jackson.annotation.JsonUnwrapped;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.install.Component;
import dev.pgwarren.publisher.admin.PrimaryStatus;
import dev.pgwarren.publisher.admin.ReplicaChoice;
import java.sql.SQLException;
import org.jspecify.annotations.Nullable;

/** What {@code status} reports: a database's stream, its routes, or both. */
record DatabaseStatus(
    @JsonUnwrapped @Nullable PrimaryStatus primary, @JsonUnwrapped @Nullable RelayStatus relay) {
  /** With only the chosen replicas. Fails where the database has neither part. */
  static DatabaseStatus read(Session session, ReplicaChoice choice) throws SQLException {
    RelayStatus relay = RelayStatus.read(session).orElse(null);
    boolean onlyRelay = relay != null && !Component.CAPTURE.isInstalled(session);
    return new DatabaseStatus(onlyRelay ? null : PrimaryStatus.read(session).only(choice), relay);
  }
}
