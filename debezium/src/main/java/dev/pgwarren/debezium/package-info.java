/** Debezium's embedded engine as a process of its own, which publishes to RabbitMQ. */
@NullMarked
package dev.pgwarren.debezium;

import org.jspecify.annotations.NullMarked;
