/** Connections to PostgreSQL and RabbitMQ. */
@NullMarked
package dev.pgwarren.common.connect;

import org.jspecify.annotations.NullMarked;
