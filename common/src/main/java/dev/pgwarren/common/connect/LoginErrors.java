package dev.pgwarren.common.connect;

import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.failure.SqlState;
import dev.pgwarren.common.table.Sql;
import java.sql.SQLException;
import java.util.Optional;
import org.postgresql.util.PSQLException;

/** Tells a login that PostgreSQL will always refuse from one that may work later. */
final class LoginErrors {
  private LoginErrors() {}

  /** Empty if waiting may help. The server is named as in "primary at db1:5432". */
  static Optional<Failure> permanent(SQLException error, String server, ConnInfo info) {
    for (Throwable cause = error; cause != null; cause = cause.getCause()) {
      if (cause instanceof Failure failure) {
        return Optional.of(failure);
      }
    }
    if (String.valueOf(error.getMessage()).contains("HostnameVerifier")) {
      return Optional.of(Tls.wrongName(server));
    }
    return Tls.refusal(error, server, "sslrootcert", "sslcert and sslkey")
        .or(
            () ->
                hint(error, info)
                    .map(
                        hint ->
                            Failure.of(Condition.LOGIN_REFUSED, "cannot log in to " + server)
                                .detail(Faults.describe(error))
                                .hint(hint)));
  }

  static boolean isFromServer(SQLException error) {
    return error instanceof PSQLException driver && driver.getServerErrorMessage() != null;
  }

  // PgBouncer reports everything as 08P01, so its texts are matched too.
  private static Optional<String> hint(SQLException error, ConnInfo info) {
    String text = Faults.describe(error);
    String user = Sql.name(info.get("user"));
    String database = Sql.name(info.get("dbname"));
    String hint;
    if (text.contains("requireAuth")) {
      hint =
          "the server asks for a method other than %s; change require_auth or PGREQUIREAUTH, or the role's line in pg_hba.conf"
              .formatted(info.get("require_auth"));
    } else if (text.startsWith("Peer authentication failed")) {
      hint =
          "run pgwarren as the operating system's user %s, or map this user to the role in pg_ident.conf"
              .formatted(info.get("user"));
    } else if (text.contains("pg_hba.conf")) {
      hint = "allow this host, role and database in pg_hba.conf and reload; check sslmode too";
    } else if (text.contains("certificate")) {
      hint = "set sslcert and sslkey in the URL to a certificate for the role " + user;
    } else if (SqlState.INVALID_CATALOG_NAME.is(error) || text.startsWith("no such database")) {
      hint = "check the name in the URL, or run CREATE DATABASE " + database + ";";
    } else if (SqlState.INSUFFICIENT_PRIVILEGE.is(error) && text.matches("(?is).*wal ?sender.*")) {
      hint = "ALTER ROLE " + user + " REPLICATION; or grant what your provider has for that";
    } else if (SqlState.INSUFFICIENT_PRIVILEGE.is(error)) {
      hint = "GRANT CONNECT ON DATABASE " + database + " TO " + user + ";";
    } else if (SqlState.INVALID_PASSWORD.is(error)
        || text.matches("(?s).*(password|authentication failed).*")) {
      hint =
          "check that the role %s exists, and its password in the URL, PGPASSWORD or ~/.pgpass"
              .formatted(user);
    } else if (SqlState.INVALID_AUTHORIZATION.is(error) || text.startsWith("no such user")) {
      hint = "check that the role " + user + " exists and has LOGIN";
    } else if (SqlState.CONNECTION_REJECTED.is(error) && !isFromServer(error)) {
      hint = "check sslmode and the other parameters in the URL against the server's settings";
    } else if (SqlState.PROTOCOL_VIOLATION.is(error) && !isFromServer(error)) {
      hint = "check the port: what answers there is not PostgreSQL";
    } else if (text.startsWith("unsupported startup parameter") || !Faults.isTransient(error)) {
      hint = "check the URL's parameters and the PG variables in the environment";
    } else {
      return Optional.empty();
    }
    return Optional.of(hint);
  }
}
