package dev.pgwarren.publisher;

import dev.pgwarren.common.catalog.ObjectScope;
import dev.pgwarren.common.connect.Broker;
import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.table.ColumnName;
import dev.pgwarren.common.table.TablePatterns;
import dev.pgwarren.publisher.capture.CaptureKind;
import dev.pgwarren.publisher.control.CopyLimits;
import dev.pgwarren.publisher.stream.StreamSettings;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What a publisher is told. Sizes are in bytes.
 *
 * @param broker null for a publisher that is given another transport
 * @param confirmed start even where that looks like a mistake, as with {@code --yes}
 * @param streams the further ones, each confined by its rules
 */
public record PublisherSettings(
    String stream,
    Database primary,
    @Nullable Broker broker,
    TablePatterns tables,
    List<ColumnName> excludeColumns,
    long maxLogSize,
    boolean confirmed,
    ObjectScope objects,
    CopyLimits copy,
    CaptureKind capture,
    List<StreamSettings> streams) {
  public PublisherSettings(
      String stream,
      Database primary,
      @Nullable Broker broker,
      TablePatterns tables,
      List<ColumnName> excludeColumns,
      long maxLogSize,
      boolean confirmed,
      ObjectScope objects,
      CopyLimits copy) {
    this(
        stream,
        primary,
        broker,
        tables,
        excludeColumns,
        maxLogSize,
        confirmed,
        objects,
        copy,
        CaptureKind.TRIGGERS,
        List.of());
  }

  public PublisherSettings(
      String stream,
      Database primary,
      @Nullable Broker broker,
      TablePatterns tables,
      List<ColumnName> excludeColumns,
      long maxLogSize) {
    this(
        stream,
        primary,
        broker,
        tables,
        excludeColumns,
        maxLogSize,
        false,
        ObjectScope.TABLES,
        CopyLimits.DEFAULT);
  }

  public PublisherSettings withConfirmed(boolean yes) {
    return new PublisherSettings(
        stream,
        primary,
        broker,
        tables,
        excludeColumns,
        maxLogSize,
        yes,
        objects,
        copy,
        capture,
        streams);
  }
}
