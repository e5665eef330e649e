/** What a publisher shows of its stream over HTTP: the status page and the replicas' gauges. */
@NullMarked
package dev.pgwarren.cli.page;

import org.jspecify.annotations.NullMarked;
