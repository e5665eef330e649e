package dev.pgwarren.publisher;

import dev.pgwarren.common.connect.Broker;
import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.table.ColumnName;
import dev.pgwarren.common.table.TablePatterns;
import java.util.List;

/** What a publisher is told. Sizes are in bytes. */
public record PublisherSettings(
    String stream,
    Database primary,
    Broker broker,
    TablePatterns tables,
    List<ColumnName> excludeColumns,
    long maxLogSize) {}
