package dev.pgwarren.applier;

import dev.pgwarren.applier.policy.CopyPolicy;
import dev.pgwarren.applier.policy.OnConflict;
import dev.pgwarren.applier.policy.Rule;
import dev.pgwarren.applier.policy.SchemaPolicy;
import dev.pgwarren.applier.policy.VerifyPolicy;
import dev.pgwarren.common.catalog.ObjectScope;
import dev.pgwarren.common.connect.Broker;
import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.table.TablePatterns;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * What an applier is told. Rules are keyed by the primary's table, and sizes are in bytes.
 *
 * @param broker null for an applier that is given another transport
 */
public record ApplierSettings(
    String stream,
    String name,
    Database replica,
    @Nullable Broker broker,
    TablePatterns tables,
    Map<TableName, Rule> rules,
    SchemaPolicy schema,
    OnConflict onConflict,
    boolean replace,
    long maxQueueSize,
    boolean readOnly,
    ObjectScope objects,
    CopyPolicy copy,
    VerifyPolicy verify) {

  /** As in release 0.2.0. */
  public ApplierSettings(
      String stream,
      String name,
      Database replica,
      @Nullable Broker broker,
      TablePatterns tables,
      Map<TableName, Rule> rules,
      SchemaPolicy schema,
      OnConflict onConflict,
      boolean replace,
      long maxQueueSize,
      boolean readOnly,
      ObjectScope objects,
      CopyPolicy copy) {
    this(
        stream,
        name,
        replica,
        broker,
        tables,
        rules,
        schema,
        onConflict,
        replace,
        maxQueueSize,
        readOnly,
        objects,
        copy,
        VerifyPolicy.DEFAULT);
  }

  /** As in release 0.1.0. */
  public ApplierSettings(
      String stream,
      String name,
      Database replica,
      @Nullable Broker broker,
      TablePatterns tables,
      Map<TableName, Rule> rules,
      SchemaPolicy schema,
      OnConflict onConflict,
      boolean replace,
      long maxQueueSize) {
    this(
        stream,
        name,
        replica,
        broker,
        tables,
        rules,
        schema,
        onConflict,
        replace,
        maxQueueSize,
        false,
        ObjectScope.ALL,
        CopyPolicy.DEFAULT);
  }

  /** Whether tables that have rows may be taken over, in either way. */
  public boolean takesOver() {
    return replace || copy.adopt();
  }
}
