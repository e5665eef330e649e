package dev.pgwarren.e2e.operate;

import static org.awaitility.Awaitility.await;

import dev.pgwarren.sandbox.postgres.Db;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;

/**
 * Inserts into {@code orders} until a write fails, and remembers each commit that was acknowledged.
 */
final class Writer {
  private final List<String> acknowledged = Collections.synchronizedList(new ArrayList<>());
  private final CompletableFuture<SQLException> end = new CompletableFuture<>();

  Writer(Db db) {
    new Thread(
            () -> {
              try (Connection connection = db.connect();
                  PreparedStatement insert =
                      connection.prepareStatement(
                          "INSERT INTO orders (note) VALUES ('w') RETURNING id, pg_sleep(0.002)")) {
                while (true) {
                  try (ResultSet row = insert.executeQuery()) {
                    row.next();
                    acknowledged.add(row.getString(1));
                  }
                }
              } catch (SQLException e) {
                end.complete(e);
              }
            })
        .start();
    await().atMost(Duration.ofMinutes(1)).until(() -> !acknowledged.isEmpty());
  }

  SQLException awaitFailure() {
    return end.orTimeout(1, TimeUnit.MINUTES).join();
  }

  List<String> acknowledged() {
    return acknowledged;
  }
}
