package dev.pgwarren.applier;

import dev.pgwarren.applier.batch.HeapShare;
import dev.pgwarren.applier.other.jdbc.Dialect;
import dev.pgwarren.applier.other.jdbc.JdbcTarget;
import dev.pgwarren.applier.other.mariadb.MariaDb;
import dev.pgwarren.applier.other.sqlite.Sqlite;
import dev.pgwarren.applier.policy.SchemaPolicy;
import dev.pgwarren.applier.replica.ReplicaTarget;
import dev.pgwarren.common.connect.OtherDatabase;
import dev.pgwarren.common.failure.Failure;

/** Chooses the code for a replica that is not PostgreSQL. */
public final class OtherReplicas {
  private OtherReplicas() {}

  public static Dialect dialect(OtherDatabase database) {
    return database instanceof OtherDatabase.Sqlite file
        ? new Sqlite(file)
        : new MariaDb((OtherDatabase.MariaDb) database);
  }

  /** Refuses the settings that only PostgreSQL can follow. */
  public static void requireApplicable(ApplierSettings settings, OtherDatabase database) {
    if (settings.readOnly()) {
      throw Failure.usage("--read-only does not apply to " + database.product())
          .hint(
              database instanceof OtherDatabase.Sqlite
                  ? "have readers open the file read-only"
                  : "grant readers only SELECT");
    } else if (settings.schema() == SchemaPolicy.MANUAL) {
      throw Failure.usage("schema: manual does not apply to " + database.product())
          .hint("a table that is there already is used as it is; additive drops nothing");
    }
  }

  static ReplicaTarget open(ApplierSettings settings, OtherDatabase database, HeapShare heap) {
    requireApplicable(settings, database);
    return JdbcTarget.open(
        new JdbcTarget.Settings(
            dialect(database),
            settings.stream(),
            settings.name(),
            settings.schema(),
            settings.copy().adopt(),
            heap));
  }
}
