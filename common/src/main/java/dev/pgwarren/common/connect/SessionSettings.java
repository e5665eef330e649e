package dev.pgwarren.common.connect;

import java.sql.SQLException;

/** Gives every session the same behaviour, whatever the role, the database or the server sets. */
final class SessionSettings {
  // Set after logging in, because PgBouncer refuses unknown start-up parameters. A setting that
  // this server's version lacks is skipped. The TCP ones free the locks of a client that vanished.
  private static final String PIN =
      """
      SET statement_timeout = 0;
      SET search_path = pg_catalog;
      SELECT set_config(name, value, false)
      FROM (VALUES
        ('TimeZone', 'UTC'),
        ('DateStyle', 'ISO, MDY'),
        ('IntervalStyle', 'postgres'),
        ('extra_float_digits', '3'),
        ('bytea_output', 'hex'),
        ('lc_monetary', 'C'),
        ('xmloption', 'content'),
        ('array_nulls', 'on'),
        ('standard_conforming_strings', 'on'),
        ('quote_all_identifiers', 'off'),
        ('transform_null_equals', 'off'),
        ('row_security', 'off'),
        ('jit', 'off'),
        ('lock_timeout', '0'),
        ('idle_in_transaction_session_timeout', '0'),
        ('idle_session_timeout', '0'),
        ('transaction_timeout', '0'),
        ('default_transaction_isolation', 'read committed'),
        ('client_min_messages', 'warning'),
        ('tcp_keepalives_idle', '10'),
        ('tcp_keepalives_interval', '5'),
        ('tcp_keepalives_count', '4'),
        ('tcp_user_timeout', '60000'),
        ('client_connection_check_interval',
          CASE WHEN version() LIKE '%linux%' THEN '1000' ELSE '0' END)) AS pinned (name, value)
      WHERE current_setting(name, true) IS NOT NULL
      """;

  private SessionSettings() {}

  static void pin(Session session) throws SQLException {
    session.execute(PIN);
  }
}
